/* Decides which silent nodes of a zone keep their shares, and until when. */
#include "planner/outage.h"

#include <math.h>

/* One or two nodes may well fail by themselves, however small their zone. */
#define FEWEST_NODES 3
/* Silences count as simultaneous within this many ttls, or seconds if that is longer. */
#define WINDOW_TTLS 10
#define SHORTEST_WINDOW 10.0

struct member_sum {
    double nodes, capacity;
};

struct judgement {
    struct outage_member *members;
    size_t count;
    double now;
    const struct outage_settings *settings;
    struct member_sum all;
};

static void add_member(struct member_sum *sum, const struct outage_member *member)
{
    sum->nodes++;
    sum->capacity += member->capacity;
}

static bool is_outage(const struct judgement *zone, struct member_sum silent)
{
    double share = zone->settings->share;
    return silent.nodes >= FEWEST_NODES && (silent.nodes / zone->all.nodes >= share ||
                                            silent.capacity / zone->all.capacity >= share);
}

/* Nodes that were cut off together fall silent up to a ttl apart, so no hold is shorter. */
static double get_hold(double ttl, const struct outage_settings *settings)
{
    return settings->hold > 0 ? fmax(settings->hold, ttl) : 0;
}

double outage_get_window(double ttl, const struct outage_settings *settings)
{
    return fmin(fmax(WINDOW_TTLS * ttl, SHORTEST_WINDOW), get_hold(ttl, settings));
}

/* After a restart of the daemon, a node has a whole ttl to show that it is back. */
static double get_end(const struct outage_member *member)
{
    return fmax(member->kept.until, member->expires);
}

/* The members in doubt, and those that went quiet with `first` and expire by `deadline`. */
static struct member_sum sum_missing(const struct judgement *zone,
                                     const struct outage_member *first, double deadline)
{
    double earliest =
        fmin(first->expires, first->silenced) - outage_get_window(first->ttl, zone->settings);
    struct member_sum missing = {0};
    for (const struct outage_member *at = zone->members; at < zone->members + zone->count; at++)
        if (at->kept.reason == KEPT_IN_DOUBT ||
            (at->kept.reason == KEPT_NOT && at->spoke <= first->silenced &&
             at->expires >= earliest && at->expires <= deadline))
            add_member(&missing, at);
    return missing;
}

static void confirm_doubts(const struct judgement *zone, double until)
{
    for (struct outage_member *at = zone->members; at < zone->members + zone->count; at++) {
        if (at->kept.reason == KEPT_IN_DOUBT) {
            at->kept.reason = KEPT_IN_OUTAGE;
            at->kept.until = until;
        }
    }
}

/* The end of an outage that a node can join. Late in one, it would be held too briefly. */
static double find_young_outage(const struct judgement *zone)
{
    double until = -INFINITY;
    for (const struct outage_member *at = zone->members; at < zone->members + zone->count; at++)
        if (at->kept.reason == KEPT_IN_OUTAGE &&
            at->kept.until - zone->now >= get_hold(at->ttl, zone->settings) / 2)
            until = fmax(until, at->kept.until);
    return until;
}

/* The end of a new outage, or -INFINITY if too few nodes are missing yet. */
static double find_new_outage(const struct judgement *zone)
{
    bool is_found = false;
    double ttl = 0;
    for (const struct outage_member *at = zone->members; at < zone->members + zone->count; at++) {
        if (at->kept.reason == KEPT_IN_DOUBT) {
            is_found = is_found || is_outage(zone, sum_missing(zone, at, zone->now));
            ttl = fmax(ttl, at->ttl);
        }
    }
    return is_found ? zone->now + get_hold(ttl, zone->settings) : -INFINITY;
}

static bool keeps_share(const struct judgement *zone, const struct outage_member *member)
{
    if (zone->settings->hold <= 0 || get_end(member) <= zone->now)
        return false;
    return member->kept.reason == KEPT_IN_OUTAGE ||
           is_outage(zone, sum_missing(zone, member, get_end(member)));
}

double outage_judge(struct outage_member *members, size_t count, double now,
                    const struct outage_settings *settings)
{
    struct judgement zone = {members, count, now, settings, {0, 0}};
    for (size_t i = 0; i < count; i++)
        add_member(&zone.all, &members[i]);
    double until = find_young_outage(&zone);
    if (until <= now)
        until = find_new_outage(&zone);
    if (until > now)
        confirm_doubts(&zone, until);
    double next = INFINITY;
    for (struct outage_member *at = members; at < members + count; at++) {
        if (at->kept.reason != KEPT_NOT && keeps_share(&zone, at))
            next = fmin(next, get_end(at));
        else
            at->kept = (struct kept_share){0};
    }
    return next;
}
