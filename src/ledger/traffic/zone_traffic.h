/*
 * All that a zone keeps of its traffic reports. Reference-counted, and immutable once it is in a
 * ledger: any thread.
 */
#ifndef GGAP_LEDGER_TRAFFIC_ZONE_TRAFFIC_H
#define GGAP_LEDGER_TRAFFIC_ZONE_TRAFFIC_H

#include "ledger/traffic/traffic_step.h"

struct zone_traffic {
    struct refcount refcount;
    double clock;                          /* the newest end of a report, or 0 */
    const struct zone_forecast *forecast;  /* NULL until a renewal that follows some demand */
    const struct savings_history *history; /* or NULL */
    const struct top_paths *uncatalogued;  /* or NULL */
    struct tree coverages;                 /* node -> struct coverage */
    struct tree waiting;                   /* number -> struct packed_sample, until the renewal */
    size_t waiting_size, coverages_size;   /* roughly, in bytes */

    /* Steps are numbered from 1. The store has a snapshot, and a log of the steps after that. */
    int64_t last_step, snapshot_step;
    size_t log_weight; /* see ledger/traffic/traffic_records.h */
};

/* What follows from a step, for the caller to release. `last` may be NULL. */
struct zone_traffic *zone_traffic_advance(const struct zone_traffic *last,
                                          const struct traffic_step *step);

/* A snapshot, as one JSON value. Loading gives NULL if it is damaged. */
void zone_traffic_save(const struct zone_traffic *traffic, struct buffer *out);
const struct zone_traffic *zone_traffic_load(const json_t *json);
/* Roughly, in bytes. O(1). */
size_t zone_traffic_saved_size(const struct zone_traffic *traffic);

#endif
