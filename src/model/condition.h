/*
 * What limits the room on a node: its silence or a full disk. The daemon learns this; it is not
 * input. Reference-counted and immutable: any thread.
 */
#ifndef GGAP_MODEL_CONDITION_H
#define GGAP_MODEL_CONDITION_H

#include <stdint.h>

#include "base/tree.h"
#include "model/id.h"

struct full_disk {
    bool active;         /* false once `until` has passed; the rest then serves the next backoff */
    int64_t room;        /* the bytes that fitted */
    int64_t strikes;     /* times in a row that the disk was found full */
    double until;        /* seconds since 1970 */
    struct tree refused; /* contents that must go elsewhere; borrowed unless in a condition */
};

/* Why a silent node still has its share of the placement: see planner/outage.h. */
enum kept_reason {
    KEPT_NOT,
    KEPT_IN_DOUBT, /* it may be the first of many */
    KEPT_IN_OUTAGE,
};

struct kept_share {
    enum kept_reason reason;
    double until;   /* seconds since 1970 */
    int64_t placed; /* the revision of its zone's placement when it fell silent */
};

struct condition {
    struct refcount refcount;
    bool silent; /* true for a node that is held out, even while it speaks */
    struct kept_share kept;
    struct full_disk full;
};

/* Copies the set while the limit is active. NULL if there is nothing to remember. */
const struct condition *condition_create(bool silent, struct kept_share kept,
                                         struct full_disk full);

static inline bool condition_keeps_share(const struct condition *condition)
{
    return condition->kept.reason != KEPT_NOT;
}

/* The limit after a disk is found full at `now`. A first one lasts `pause` seconds. */
struct full_disk full_disk_strike(struct full_disk last, int64_t room, double now, double pause);

/* The stored form. Loading gives NULL on error. */
void condition_save(const struct condition *condition, struct buffer *out);
const struct condition *condition_load(const json_t *json);

#endif
