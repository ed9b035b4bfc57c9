/*
 * Flap damping, after RFC 2439. Each flap adds 1 to a node's penalty, which decays exponentially.
 * A node whose penalty exceeds the limit is held out until that has decayed to half the limit.
 * It reads no clock: times are given, in seconds since 1970. Any thread.
 */
#ifndef GGAP_MODEL_DAMPING_H
#define GGAP_MODEL_DAMPING_H

#include <stdint.h>

#include "base/tree.h"
#include "model/id.h"

/* The most removed nodes whose flaps are remembered. A fleet may go through ids without end. */
#define DAMPING_MOST_REMOVED 10000

struct damping_settings {
    unsigned limit;   /* 0 switches damping off */
    double half_life; /* seconds, at least: a long ttl and earlier holds lengthen it */
    double max_hold;  /* seconds after its last flap for which a node may be held out */
};

/* All zero for a node that has not flapped. */
struct damping {
    double penalty, time; /* as of its last flap */
    double half_life;
    double until;  /* 0 unless it is held out. Only damping_release() ends that */
    int64_t holds; /* times in a row that it has been held out */
};

/* Reference-counted and immutable. */
struct damping_record {
    struct refcount refcount;
    struct damping damping;
};

static inline bool damping_holds_out(const struct damping *damping)
{
    return damping->until > 0;
}

double damping_get_penalty(const struct damping *damping, double now);

/* After one more flap, by a node with this ttl. */
struct damping damping_charge(struct damping last, double ttl, double now,
                              const struct damping_settings *settings);

/* Ends the hold if it is over, and shortens it to what the settings allow. */
struct damping damping_release(struct damping last, double now,
                               const struct damping_settings *settings);

/* When its flaps no longer count. 0 if it has none. */
double damping_get_expiry(const struct damping *damping);

/* Whether `latest` must be stored. Flaps that only lengthen a hold a little can wait. */
bool damping_is_news(const struct damping *stored, const struct damping *latest, double now);

/* The stored form. Loading returns false on error. */
void damping_save(const struct damping *damping, struct buffer *out);
bool damping_load(const json_t *json, struct damping *damping);

#endif
