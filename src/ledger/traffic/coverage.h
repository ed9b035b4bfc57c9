/*
 * The reports that one node has sent, as far as is needed to know a repeat: the fingerprints of the
 * latest, and the merged times of all before those. Reference-counted and immutable: any thread.
 */
#ifndef GGAP_LEDGER_TRAFFIC_COVERAGE_H
#define GGAP_LEDGER_TRAFFIC_COVERAGE_H

#include <jansson.h>
#include <stdint.h>

#include "base/buffer.h"
#include "base/refcount.h"
#include "base/tree.h"

#define COVERAGE_MOST_MARKS 256
#define COVERAGE_MOST_SPANS 1024 /* beyond this, the shortest gaps count as covered */

struct time_span {
    double start, end;
};

struct report_mark {
    struct time_span time;
    uint64_t fingerprint;
};

struct coverage {
    struct refcount refcount;
    struct report_mark *marks; /* in order of arrival */
    struct time_span *spans;   /* in order of time, and apart */
    size_t mark_count, span_count;
};

/* Whether the report has a mark, or is wholly inside a span. `coverage` may be NULL. */
bool coverage_has(const struct coverage *coverage, const struct report_mark *mark);
/* The latest end of any report, or 0 for NULL. */
double coverage_find_end(const struct coverage *coverage);
/* A new one. `last` may be NULL. */
const struct coverage *coverage_add(const struct coverage *last, const struct report_mark *marks,
                                    size_t count);

/* A tree of them by node, as one JSON value. Loading gives false if it is damaged. */
void coverage_save_all(const struct tree *nodes, struct buffer *out);
bool coverage_load_all(const json_t *json, struct tree *nodes);
/* Roughly, in bytes. 0 for NULL. */
size_t coverage_saved_size(const struct coverage *coverage);

#endif
