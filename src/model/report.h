/* What a node says in one report. Parsed with no state at hand, on any thread, then only read. */
#ifndef GGAP_MODEL_REPORT_H
#define GGAP_MODEL_REPORT_H

#include <stdint.h>

#include "base/tree.h"
#include "model/inventory.h"

#define REPORT_NO_VERSION (-1)

/* Why a node could not store an item. Reference-counted and immutable. */
struct failure {
    struct refcount refcount;
    bool disk_full; /* acted on when the report arrives, and not stored */
    char reason[];  /* cut to a few hundred bytes */
};

const struct failure *failure_create(const char *reason, bool disk_full);

struct report {
    int64_t version;               /* or REPORT_NO_VERSION */
    const struct inventory *holds; /* NULL if not given */
    /* In place of `holds`: the tag of an earlier inventory, and what has changed. Each may be NULL.
     */
    char *base;
    const struct inventory *added, *removed;
    bool lists_failures;
    struct tree failures; /* pair_join(content, item) -> struct failure */
    struct tree sizes;    /* likewise -> struct measurement */
};

/* An empty text is a heartbeat. Clear the report in every case. */
bool report_parse(const char *bytes, size_t length, struct report *report, struct error *error);
void report_clear(struct report *report);

static inline bool report_is_heartbeat(const struct report *report)
{
    return report->version == REPORT_NO_VERSION && !report->holds && !report->base &&
           !report->lists_failures && !tree_count(&report->sizes);
}

/* [{"content", "item", "reason"}, ...], to and from a tree like a report's. */
bool failures_read(const json_t *json, struct tree *failures, struct error *error);
void failures_write(const struct tree *failures, struct buffer *out);
/* One entry of that list. `key` is pair_join(content, item). */
void failure_write(const char *key, const char *reason, struct buffer *out);

#endif
