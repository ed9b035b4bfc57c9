/* Passes commits and signs of life to the nodes' timers, and keeps the clocks for lag. */
#include "planner/liveness.h"

#include "base/clock.h"
#include "base/invariant.h"
#include "base/memory.h"
#include "planner/condition_log.h"

struct liveness {
    pthread_t owner; /* the loop's thread */
    struct node_timer_context context;
    struct journal_observer observer;
    struct cluster_observer cluster_observer;
    struct liveness_settings settings;
    struct tree pending;
};

static const struct state *get_state(const struct liveness *liveness)
{
    return journal_ledger(liveness->context.journal)->state;
}

/* NULL for a node that does not exist. */
static struct node_timer *find_timer(const struct liveness *liveness, const char *node)
{
    ASSERT_THREAD(liveness->owner);
    return state_node(get_state(liveness), node) ? node_timer_find(&liveness->context, node) : NULL;
}

static void follow_lag(struct liveness *liveness, struct node_timer *timer,
                       const struct ledger *ledger)
{
    int64_t stored = ledger_progress(ledger, timer->node)->stored;
    if (!ledger_is_pending(ledger, timer->node) || state_is_silent(ledger->state, timer->node)) {
        tree_remove(&liveness->pending, timer->node);
    } else if (!tree_has(&liveness->pending, timer->node) || stored > timer->stored) {
        struct liveness_pending *pending = refcount_create(sizeof *pending, NULL);
        pending->since = clock_monotonic();
        tree_put(&liveness->pending, timer->node, pending);
        refcount_release(pending);
    }
    timer->stored = stored;
}

static void follow_node(struct liveness *liveness, const char *node, const struct state *before)
{
    node_timer_follow(&liveness->context, node, before);
    struct node_timer *timer = find_timer(liveness, node);
    if (timer)
        follow_lag(liveness, timer, journal_ledger(liveness->context.journal));
    else
        tree_remove(&liveness->pending, node);
}

/*
 * An update that sets a ttl also counts as a heartbeat. If another daemon took it, its commit gets
 * here before the heartbeat is relayed, and a shorter ttl could seem to have run out already.
 */
static bool has_ttl_from_elsewhere(const struct draft *draft, const char *id)
{
    const struct node *before = state_node(draft->base->state, id);
    return draft->follows && before && before->ttl != state_node(draft->ledger->state, id)->ttl;
}

static void on_commit(const struct draft *draft, void *argument)
{
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_NODES]); at.key; tree_next(&at)) {
        follow_node(argument, at.key, draft->base->state);
        if (!state_node(draft->ledger->state, at.key))
            continue;
        condition_log_changes(draft->base->state, draft->ledger->state, at.key);
        if (has_ttl_from_elsewhere(draft, at.key))
            node_timer_restart(find_timer(argument, at.key));
    }
}

static void on_heard(const char *node, void *argument)
{
    liveness_hear(argument, node, SIGN_WRITE);
}

void liveness_hear(struct liveness *liveness, const char *node, enum sign_of_life sign)
{
    struct node_timer *timer = find_timer(liveness, node);
    if (!timer)
        return;
    node_timer_tell(timer, sign);
    node_timer_hear(timer, sign);
}

/* As at the start. */
static void restart_every_ttl(struct liveness *liveness)
{
    for (struct tree_cursor at = tree_first(&liveness->context.timers); at.key; tree_next(&at)) {
        node_timer_restart((struct node_timer *)at.value);
        node_timer_wake((struct node_timer *)at.value);
    }
}

static void on_heard_elsewhere(const char *notice, void *argument)
{
    struct liveness *liveness = argument;
    if (notice)
        node_timer_take_notice(&liveness->context, notice);
    else
        restart_every_ttl(liveness);
}

static void on_term_changed(bool anew, void *argument)
{
    if (anew)
        restart_every_ttl(argument);
}

static void wake_timers(const struct liveness *liveness, const struct tree *nodes)
{
    for (struct tree_cursor at = tree_first(nodes); at.key; tree_next(&at)) {
        struct node_timer *timer = node_timer_find(&liveness->context, at.key);
        if (timer)
            node_timer_wake(timer);
    }
}

static void on_zone_changed(const char *name, void *argument)
{
    const struct liveness *liveness = argument;
    const struct zone *zone = state_zone(get_state(liveness), name);
    if (zone && cluster_owns(liveness->context.cluster, name))
        wake_timers(liveness, &zone->nodes);
}

struct liveness *liveness_create(struct event_base *base, struct journal *journal,
                                 struct cluster *cluster, const struct liveness_settings *settings)
{
    struct liveness *liveness = memory_allocate(1, sizeof *liveness);
    struct outage_watch_setup outages = {base,
                                         journal,
                                         cluster,
                                         &liveness->settings.outage,
                                         node_timer_read_clock,
                                         &liveness->context};
    *liveness = (struct liveness){
        .owner = pthread_self(),
        .context = {.base = base,
                    .journal = journal,
                    .cluster = cluster,
                    .outages = outage_watch_create(&outages),
                    .damping = &liveness->settings.damping},
        .observer = {.changed = on_commit, .heard = on_heard, .argument = liveness},
        .cluster_observer = {.zone_changed = on_zone_changed,
                             .term_changed = on_term_changed,
                             .heard = on_heard_elsewhere,
                             .argument = liveness},
        .settings = *settings,
    };
    cluster_observe(cluster, &liveness->cluster_observer);
    journal_observe(journal, &liveness->observer);
    const struct state *state = get_state(liveness);
    for (struct tree_cursor at = tree_first(&state->nodes); at.key; tree_next(&at))
        follow_node(liveness, at.key, NULL);
    for (struct tree_cursor at = tree_first(&state->dampings); at.key; tree_next(&at))
        if (!state_node(state, at.key))
            follow_node(liveness, at.key, NULL);
    return liveness;
}

void liveness_free(struct liveness *liveness)
{
    if (!liveness)
        return;
    outage_watch_free(liveness->context.outages);
    tree_clear(&liveness->context.timers);
    tree_clear(&liveness->pending);
    free(liveness);
}

void liveness_set_probe(struct liveness *liveness, node_timer_probe *probe, void *argument)
{
    liveness->context.probe = probe;
    liveness->context.probe_argument = argument;
}

void liveness_configure(struct liveness *liveness, const struct liveness_settings *settings)
{
    ASSERT_THREAD(liveness->owner);
    liveness->settings = *settings;
    wake_timers(liveness, &get_state(liveness)->dampings);
    outage_watch_review_all(liveness->context.outages);
}

const struct liveness_settings *liveness_get_settings(const struct liveness *liveness)
{
    ASSERT_THREAD(liveness->owner);
    return &liveness->settings;
}

bool liveness_is_speaking(const struct liveness *liveness, const char *node)
{
    const struct node_timer *timer = find_timer(liveness, node);
    return timer && node_timer_is_speaking(timer, state_node(get_state(liveness), node));
}

struct liveness_view liveness_get_view(const struct liveness *liveness, const char *node)
{
    const struct node_timer *timer = find_timer(liveness, node);
    double now = clock_monotonic();
    struct liveness_view view = {.heard = timer && timer->has_spoken ? now - timer->heard : -1};
    const struct liveness_pending *pending = tree_get(&liveness->pending, node);
    view.pending = pending != NULL;
    view.lag = pending ? now - pending->since : 0;
    view.lagging = view.pending && view.lag >= liveness->settings.lag_after;
    return view;
}

const struct tree *liveness_get_pending(const struct liveness *liveness)
{
    ASSERT_THREAD(liveness->owner);
    return &liveness->pending;
}
