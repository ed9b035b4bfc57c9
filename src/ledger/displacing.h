/*
 * Remembers what changes of the catalogue take off nodes, so that taking such a change back costs
 * no fetch. The draft's thread.
 */
#ifndef GGAP_LEDGER_DISPLACING_H
#define GGAP_LEDGER_DISPLACING_H

#include "ledger/draft.h"
#include "model/change.h"
#include "store/store.h"

/* Past any of these the oldest are forgotten. */
#define DISPLACING_SECONDS 86400
#define DISPLACING_MOST_BYTES ((size_t)64 << 20)
#define DISPLACING_MOST_OF_A_CONTENT 8

/*
 * Notes the copies that a change brings back, and those that it displaces. `now` is in seconds
 * since 1970.
 */
void displacing_review(struct draft *draft, const struct content_change *change, int64_t now);
/* Forgets the displacements that are too old, and the oldest ones above `most_bytes`. */
void displacing_forget(struct draft *draft, int64_t now, size_t most_bytes);

/* The record of a displacement, as in struct record_kind. */
const void *displacing_find_record(const struct ledger *ledger, const char *key);
void displacing_write_record(const void *object, struct buffer *out);
bool displacing_read_record(const struct store_record *record, void *argument);

#endif
