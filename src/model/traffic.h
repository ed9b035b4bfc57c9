/*
 * Traffic reports: the bytes that a node's own viewers asked for between two times, and where they
 * came from. The body of POST /v1/traffic is read and written here. Any thread.
 */
#ifndef GGAP_MODEL_TRAFFIC_H
#define GGAP_MODEL_TRAFFIC_H

#include <stdint.h>

#include "base/text.h"
#include "model/id.h"

/* Seconds by which a report's end may be ahead of the daemon's clock. */
#define TRAFFIC_CLOCK_TOLERANCE 30.0

/*
 * Counts are whole numbers of bytes, from 0 to 2^53. They are doubles so that no sum overflows.
 * The maps of a parsed report are sorted and have no zeros; a writer may give them in any order.
 */
struct traffic_report {
    const char *node;
    double start, end;   /* seconds since 1970 */
    struct id_map asked; /* by content */
    struct id_map paths; /* by URL or path, as traffic_add_path() gives it; not in `asked` too */
    struct {
        double local, neighbor, origin;
    } served;                /* all 0 if the sources are unknown */
    struct id_map neighbors; /* who served `served.neighbor`, or some of it */
    struct {
        double origin;
        struct id_map neighbors;
    } filled; /* what prefetching downloaded */
};

struct traffic_batch {
    struct traffic_report *reports; /* in the given order */
    size_t count, reserved;
    struct arena arena;
};

/* {"reports": [...]}, none of which may end long after `now`. Clear the batch in every case. */
bool traffic_parse(const char *bytes, size_t length, double now, struct traffic_batch *batch,
                   struct error *error);
void traffic_clear(struct traffic_batch *batch);

/* One element of "reports", without its empty parts. The keys of each map must be distinct. */
void traffic_write_report(const struct traffic_report *report, struct buffer *out);

/* Appends a request's target as a key of `paths`: percent-encodes controls and invalid UTF-8. */
void traffic_add_path(struct buffer *out, struct text target);

/* The same for parsed reports with the same times and counts. The node is no part of it. */
uint64_t traffic_fingerprint(const struct traffic_report *report);

/* The sum of a map's bytes. */
double traffic_sum(const struct id_map *map);
/* The sum of `asked` and `paths`, or of `served` if that is larger. */
double traffic_sum_asked(const struct traffic_report *report);

#endif
