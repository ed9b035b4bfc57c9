/* The record kinds "assignment" and "former". See ledger/record_kinds.h. */
#ifndef GGAP_LEDGER_ASSIGNMENT_RECORDS_H
#define GGAP_LEDGER_ASSIGNMENT_RECORDS_H

#include "ledger/draft.h"
#include "store/store.h"

/* The key is pair_join(zone, node). */
const void *assignment_records_find(const struct ledger *ledger, const char *key);
bool assignment_records_read(const struct store_record *record, void *argument);
void assignment_records_write(const void *object, struct buffer *out);

/* The key is a zone, and the object its placement. It is read before the assignments. */
bool assignment_records_read_former(const struct store_record *record, void *argument);
void assignment_records_write_former(const void *object, const struct state *state,
                                     struct buffer *out);
void assignment_records_find_dangling(const struct draft *draft, struct tree *keys);

#endif
