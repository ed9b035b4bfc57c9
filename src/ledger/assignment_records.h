/* The record kind "assignment", whose key is pair_join(zone, node). See ledger/record_kinds.h. */
#ifndef GGAP_LEDGER_ASSIGNMENT_RECORDS_H
#define GGAP_LEDGER_ASSIGNMENT_RECORDS_H

#include "ledger/draft.h"
#include "store/store.h"

const void *assignment_records_find(const struct ledger *ledger, const char *key);
bool assignment_records_read(const struct store_record *record, void *argument);
void assignment_records_write(const void *object, const struct state *state, struct buffer *out);
void assignment_records_find_dangling(const struct draft *draft, struct tree *keys);

#endif
