/*
 * Attributes a report's bytes to contents and items by the catalogue, and works out its savings by
 * the node's reach. One thread.
 */
#ifndef GGAP_LEDGER_TRAFFIC_ATTRIBUTION_H
#define GGAP_LEDGER_TRAFFIC_ATTRIBUTION_H

#include "ledger/traffic/traffic_step.h"
#include "model/traffic.h"

/* For the reports of one step. Set `state`; the rest starts as zero. It borrows from them all. */
struct attribution {
    const struct state *state;
    size_t unknown_count; /* of the keys of `asked` that are neither contents nor titles */
    const char *first_unknown, *first_unknown_node;
    size_t limited_count; /* of the reports that had more requests than were allowed */
    const char *first_limited_node;
    double uncatalogued_bytes;

    struct traffic_count *counts; /* of the present report */
    struct top_path *paths;
    size_t count, reserved_counts, path_count, reserved_paths;
    struct arena arena;
};

/*
 * Adds the report's sample and savings to a step. Its node must exist. The sample is scaled down to
 * `most_requests`, which may be INFINITY.
 */
void attribution_add(struct attribution *attribution, const struct traffic_report *report,
                     uint64_t fingerprint, double most_requests, struct traffic_step *step);
/* Gives the step its uncatalogued paths, and frees all but the figures. */
void attribution_finish(struct attribution *attribution, struct traffic_step *step);

#endif
