/*
 * How traffic is stored: for each zone a snapshot, of the kind "traffic", and a log of the steps
 * since, of the kind "traffic_step". A new snapshot replaces the log once that outweighs it, so a
 * report costs the store by its own size. A step weighs its bytes, and a renewal, which is slow to
 * replay, also a small share of the snapshot. The draft's thread; see ledger/record_kinds.h.
 */
#ifndef GGAP_LEDGER_TRAFFIC_TRAFFIC_RECORDS_H
#define GGAP_LEDGER_TRAFFIC_TRAFFIC_RECORDS_H

#include "ledger/draft.h"
#include "ledger/traffic/zone_traffic.h"
#include "store/store.h"

#define TRAFFIC_RECORDS_STEP "traffic_step"

/* Applies a step to a zone, and sees that it will be stored. True if the forecast has changed. */
bool traffic_records_add_step(struct draft *draft, const char *zone,
                              const struct traffic_step *step);

const void *traffic_records_find(const struct ledger *ledger, const char *zone);
bool traffic_records_same_snapshot(const void *left, const void *right);
void traffic_records_write_snapshot(const void *object, struct buffer *out);
bool traffic_records_read_snapshot(const struct store_record *record, void *argument);

void traffic_records_write_log(const struct draft *draft, struct store *store);
bool traffic_records_read_step(const struct store_record *record, void *argument);

#endif
