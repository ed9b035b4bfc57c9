/* The record of a node's flaps, which outlasts the node. For the table in ledger/record_kinds.c. */
#ifndef GGAP_LEDGER_DAMPING_RECORDS_H
#define GGAP_LEDGER_DAMPING_RECORDS_H

#include "ledger/draft.h"
#include "store/store.h"

const void *damping_records_find(const struct ledger *ledger, const char *key);
void damping_records_write(const void *object, struct buffer *out);
/* Takes a struct draft. */
bool damping_records_read(const struct store_record *record, void *argument);

#endif
