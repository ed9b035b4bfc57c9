/*
 * Judging a zone reads all its nodes, and in an outage thousands fall silent at once. So a zone is
 * judged at a pace that follows its size, and not once for each silence or heartbeat.
 */
#include "planner/outage_watch.h"

#include <assert.h>
#include <math.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/timer.h"
#include "ledger/reporting.h"

#define PAUSE_PER_NODE 2e-5 /* seconds */
#define DOUBT_PAUSE 0.05    /* seconds between looks at who has spoken */
#define LONGEST_SLEEP 1.0   /* the zone may change hands, or the wall clock be set */

struct outage_watch {
    struct outage_watch_setup setup;
    struct tree zones; /* name -> struct watched_zone */
};

/* Times are monotonic. */
struct watched_zone {
    struct refcount refcount;
    struct outage_watch *watch;
    char *name;
    struct event *event;
    double alarm;  /* of the event, while that is pending */
    double rested; /* when it may be judged again */
    bool keeps;    /* the last judgement left some share kept */
    bool committing;
};

/* The members of a zone in one ledger. Their times are since 1970. */
struct census {
    const struct ledger *ledger; /* retained */
    const struct node **nodes;
    struct outage_member *members;
    size_t count;
    double now;
};

struct census_commit {
    struct journal_entry entry;
    struct watched_zone *zone; /* retained; the store's thread reads only its name */
    struct census census;
};

static struct census take_census(struct watched_zone *watched)
{
    const struct outage_watch_setup *setup = &watched->watch->setup;
    struct census census = {.ledger = refcount_retain(journal_ledger(setup->journal)),
                            .now = clock_wall()};
    const struct state *state = census.ledger->state;
    const struct zone *zone = state_zone(state, watched->name);
    struct tree nodes = zone ? zone->nodes : (struct tree){0};
    double monotonic = clock_monotonic(), offset = census.now - monotonic;
    watched->rested = monotonic + PAUSE_PER_NODE * (double)tree_count(&nodes);
    census.nodes = memory_allocate(tree_count(&nodes), sizeof(struct node *));
    census.members = memory_allocate(tree_count(&nodes), sizeof *census.members);
    for (struct tree_cursor at = tree_first(&nodes); at.key; tree_next(&at)) {
        const struct node *node = at.value;
        struct outage_member member = {.capacity = (double)state_usable_capacity(state, node),
                                       .ttl = node->ttl,
                                       .kept = state_condition(state, at.key)->kept};
        if (member.capacity <= 0 && member.kept.reason == KEPT_NOT)
            continue;
        setup->clock(node, &member, setup->argument);
        member.spoke += offset;
        member.expires += offset;
        member.silenced += offset;
        census.nodes[census.count] = node;
        census.members[census.count++] = member;
    }
    return census;
}

static void clear_census(struct census *census)
{
    refcount_release(census->ledger);
    free(census->nodes);
    free(census->members);
}

static const struct condition *get_condition(const struct census *census, size_t index)
{
    return state_condition(census->ledger->state, census->nodes[index]->id);
}

/* The members that the ledger has in one state, and the judgement in another. */
static size_t count_changes(const struct census *census, enum kept_reason from, enum kept_reason to)
{
    size_t count = 0;
    for (size_t i = 0; i < census->count; i++)
        count +=
            get_condition(census, i)->kept.reason == from && census->members[i].kept.reason == to;
    return count;
}

static bool is_changed(const struct census *census, size_t index)
{
    return get_condition(census, index)->kept.reason != census->members[index].kept.reason;
}

static void review_after(struct watched_zone *zone, double seconds)
{
    double now = clock_monotonic(), alarm = fmax(now + fmin(seconds, LONGEST_SLEEP), zone->rested);
    if (evtimer_pending(zone->event, NULL) && zone->alarm <= alarm)
        return;
    zone->alarm = alarm;
    timer_start(zone->event, alarm - now);
}

/* A node that has spoken since the census has another condition, and is left alone. */
static void apply_census(struct draft *draft, void *argument)
{
    const struct census_commit *commit = argument;
    const struct census *census = &commit->census;
    if (!leases_still_hold(census->ledger, draft->ledger, commit->zone->name))
        return;
    for (size_t i = 0; i < census->count; i++) {
        const char *id = census->nodes[i]->id;
        if (is_changed(census, i) &&
            state_condition(draft->ledger->state, id) == get_condition(census, i))
            reporting_keep_share(draft, id, census->members[i].kept);
    }
}

static void log_census(const char *zone, const struct census *census)
{
    double before = 0, after = 0;
    for (size_t i = 0; i < census->count; i++) {
        if (census->members[i].kept.reason != KEPT_IN_OUTAGE)
            continue;
        after = fmax(after, census->members[i].kept.until);
        if (!is_changed(census, i))
            before = fmax(before, census->members[i].kept.until);
    }
    if (after > before)
        log_warning("zone \"%s\" has an outage: its silent nodes keep their shares until %s", zone,
                    clock_format(after).text);
    size_t lost = count_changes(census, KEPT_IN_OUTAGE, KEPT_NOT);
    if (lost)
        log_warning("zone \"%s\" waits no longer for its outage to end; nodes still silent: %zu",
                    zone, lost);
}

static void on_census_committed(const char *failure, void *argument)
{
    struct census_commit *commit = argument;
    if (!failure)
        log_census(commit->zone->name, &commit->census);
    commit->zone->committing = false;
    review_after(commit->zone, failure ? LONGEST_SLEEP : 0);
    refcount_release(commit->zone);
    clear_census(&commit->census);
    free(commit);
}

/* Takes over the census. */
static void commit_census(struct watched_zone *zone, struct census census)
{
    struct census_commit *commit = memory_allocate(1, sizeof *commit);
    *commit = (struct census_commit){
        .entry = {.apply = apply_census, .done = on_census_committed, .argument = commit},
        .zone = refcount_retain(zone),
        .census = census,
    };
    zone->committing = true;
    journal_submit(zone->watch->setup.journal, &commit->entry);
}

static void review(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct watched_zone *zone = argument;
    const struct outage_watch_setup *setup = &zone->watch->setup;
    if (zone->committing)
        return;
    struct census census = take_census(zone);
    double next = outage_judge(census.members, census.count, census.now, setup->settings);
    bool has_changes = false;
    for (size_t i = 0; i < census.count; i++)
        has_changes |= is_changed(&census, i);
    zone->keeps = !isinf(next);
    bool decides = cluster_owns(setup->cluster, zone->name) && cluster_is_in_term(setup->cluster);
    if (decides && has_changes) {
        commit_census(zone, census);
        return;
    }
    bool is_in_doubt = count_changes(&census, KEPT_IN_DOUBT, KEPT_IN_DOUBT) > 0;
    clear_census(&census);
    if (!zone->keeps && !has_changes)
        tree_remove(&zone->watch->zones, zone->name);
    else if (!decides)
        review_after(zone, LONGEST_SLEEP);
    else
        review_after(zone, is_in_doubt ? DOUBT_PAUSE : next - census.now);
}

static void finish_zone(void *object)
{
    struct watched_zone *zone = object;
    event_free(zone->event);
    free(zone->name);
}

static struct watched_zone *find_or_add_zone(struct outage_watch *watch, const char *name)
{
    if (!tree_has(&watch->zones, name)) {
        struct watched_zone *zone = refcount_create(sizeof *zone, finish_zone);
        zone->watch = watch;
        zone->name = memory_copy_text(name);
        zone->event = evtimer_new(watch->setup.base, review, zone);
        tree_put(&watch->zones, name, zone);
        refcount_release(zone);
    }
    return (struct watched_zone *)tree_get(&watch->zones, name);
}

static bool would_keep(struct watched_zone *zone, const struct node *node, struct kept_share doubt)
{
    struct census census = take_census(zone);
    size_t index = 0;
    while (index < census.count && census.nodes[index] != node)
        index++;
    assert(index < census.count);
    census.members[index].kept = doubt;
    census.members[index].silenced = census.now;
    outage_judge(census.members, census.count, census.now, zone->watch->setup.settings);
    bool keeps = census.members[index].kept.reason != KEPT_NOT;
    clear_census(&census);
    return keeps;
}

struct kept_share outage_watch_judge_silence(struct outage_watch *watch, const struct node *node)
{
    double window = outage_get_window(node->ttl, watch->setup.settings);
    if (window <= 0 || !state_usable_capacity(journal_ledger(watch->setup.journal)->state, node))
        return (struct kept_share){0};
    struct kept_share doubt = {.reason = KEPT_IN_DOUBT, .until = clock_wall() + window};
    struct watched_zone *zone = find_or_add_zone(watch, node->zone);
    if (!zone->keeps && clock_monotonic() >= zone->rested)
        zone->keeps = would_keep(zone, node, doubt);
    review_after(zone, DOUBT_PAUSE);
    return zone->keeps ? doubt : (struct kept_share){0};
}

void outage_watch_review(struct outage_watch *watch, const char *zone)
{
    struct watched_zone *watched = find_or_add_zone(watch, zone);
    watched->keeps = true;
    review_after(watched, 0);
}

void outage_watch_review_all(struct outage_watch *watch)
{
    for (struct tree_cursor at = tree_first(&watch->zones); at.key; tree_next(&at))
        review_after((struct watched_zone *)at.value, 0);
}

struct outage_watch *outage_watch_create(const struct outage_watch_setup *setup)
{
    struct outage_watch *watch = memory_allocate(1, sizeof *watch);
    watch->setup = *setup;
    return watch;
}

void outage_watch_free(struct outage_watch *watch)
{
    tree_clear(&watch->zones);
    free(watch);
}
