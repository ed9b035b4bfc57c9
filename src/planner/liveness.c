/* One timer for each node, which commits its silence or the end of its full-disk limit. */
#include "planner/liveness.h"

#include <math.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/timer.h"
#include "ledger/reporting.h"

#define RETRY_PAUSE 1.0     /* seconds after a commit that failed */
#define LONGEST_SLEEP 600.0 /* the wall clock may be set meanwhile */

/* One for each node. Times are monotonic. */
struct node_timer {
    struct refcount refcount;
    struct liveness *liveness;
    char *node;
    struct event *event; /* made when first needed */
    double heard;        /* when it last spoke, or else when the timer was made */
    double restarted;    /* when its ttl began again, because a heartbeat may have been missed */
    bool has_spoken;
    bool returned; /* it has spoken since it was last found silent */
    bool committing;
    int64_t stored;
};

struct liveness {
    pthread_t owner; /* the loop's thread */
    struct event_base *base;
    struct journal *journal;
    struct journal_observer observer;
    struct cluster *cluster;
    struct cluster_observer cluster_observer;
    struct liveness_settings settings;
    liveness_probe *probe;
    void *probe_argument;
    struct tree timers; /* node -> struct node_timer */
    struct tree pending;
};

struct condition_commit {
    struct journal_entry entry;
    struct node_timer *timer;    /* retained; the store's thread reads only its node */
    const struct ledger *ledger; /* on which this was decided; retained */
    bool silent;
    double now;
};

static void review(struct node_timer *timer);

static void finish_timer(void *object)
{
    struct node_timer *timer = object;
    if (timer->event)
        event_free(timer->event);
    free(timer->node);
}

static struct node_timer *find_timer(const struct liveness *liveness, const char *node)
{
    ASSERT_THREAD(liveness->owner);
    return (struct node_timer *)tree_get(&liveness->timers, node);
}

static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    review(argument);
}

static void review_after(struct node_timer *timer, double seconds)
{
    if (!timer->event)
        timer->event = evtimer_new(timer->liveness->base, on_timer, timer);
    timer_start(timer->event, fmin(seconds, LONGEST_SLEEP));
}

static void apply_condition(struct draft *draft, void *argument)
{
    const struct condition_commit *commit = argument;
    const struct node *node = state_node(commit->ledger->state, commit->timer->node);
    if (!leases_still_hold(commit->ledger, draft->ledger, node->zone))
        return;
    reporting_set_silent(draft, commit->timer->node, commit->silent);
    reporting_lift_limit(draft, commit->timer->node, commit->now);
}

static void on_condition_committed(const char *failure, void *argument)
{
    struct condition_commit *commit = argument;
    commit->timer->committing = false;
    review_after(commit->timer, failure ? RETRY_PAUSE : 0);
    refcount_release(commit->timer);
    refcount_release(commit->ledger);
    free(commit);
}

static void commit_condition(struct node_timer *timer, bool silent)
{
    assert(!timer->committing);
    struct condition_commit *commit = memory_allocate(1, sizeof *commit);
    *commit = (struct condition_commit){
        .entry = {.apply = apply_condition, .done = on_condition_committed, .argument = commit},
        .timer = refcount_retain(timer),
        .ledger = refcount_retain(journal_ledger(timer->liveness->journal)),
        .silent = silent,
        .now = clock_wall(),
    };
    timer->committing = true;
    journal_submit(timer->liveness->journal, &commit->entry);
}

static void tell_others(const struct liveness *liveness, const char *node)
{
    struct membership *membership = cluster_get_membership(liveness->cluster);
    if (membership)
        membership_tell(membership, node);
}

/* Whether the node has a long poll open here, which the other daemons are then told. */
static bool relay_open_poll(const struct liveness *liveness, const char *node)
{
    bool is_polling = liveness->probe && liveness->probe(node, liveness->probe_argument);
    if (is_polling)
        tell_others(liveness, node);
    return is_polling;
}

/* Seconds to wait in case another daemon got a heartbeat before `due` and has yet to relay it. */
static double time_to_relay(const struct liveness *liveness, double due)
{
    const struct membership *membership = cluster_get_membership(liveness->cluster);
    bool may_come = membership && membership_get_informed(membership) < due;
    return may_come ? membership_get_interval(membership) : 0;
}

/* Seconds until the node must be checked again; 0 or less if it has fallen silent. */
static double time_to_silence(struct node_timer *timer, const struct node *node, bool was_silent)
{
    const struct liveness *liveness = timer->liveness;
    if (node->ttl <= 0)
        return INFINITY;
    if (was_silent && !timer->returned)
        return 0;
    double due = fmax(timer->heard, timer->restarted) + node->ttl, left = due - clock_monotonic();
    if (left <= 0 && relay_open_poll(liveness, node->id))
        return node->ttl;
    if (left <= 0)
        left = time_to_relay(liveness, due);
    timer->returned &= left > 0;
    return left;
}

/* Commits what is due, or sets the timer for what comes next. */
static void review(struct node_timer *timer)
{
    const struct state *state = journal_ledger(timer->liveness->journal)->state;
    const struct node *node = state_node(state, timer->node);
    if (!node || timer->committing)
        return;
    const struct condition *condition = state_condition(state, node->id);
    double to_silence = time_to_silence(timer, node, condition->silent);
    double to_lift = condition->full.active ? condition->full.until - clock_wall() : INFINITY;
    bool silent = to_silence <= 0;
    double next = fmin(silent ? INFINITY : to_silence, to_lift > 0 ? to_lift : INFINITY);
    const struct cluster *cluster = timer->liveness->cluster;
    bool decides = cluster_owns(cluster, node->zone) && cluster_is_in_term(cluster);
    if (decides && (silent != condition->silent || to_lift <= 0))
        commit_condition(timer, silent);
    else if (!isinf(next))
        review_after(timer, next);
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

static void follow_node(struct liveness *liveness, const struct ledger *ledger, const char *node)
{
    if (!state_node(ledger->state, node)) {
        tree_remove(&liveness->timers, node);
        tree_remove(&liveness->pending, node);
        return;
    }
    struct node_timer *timer = refcount_retain(find_timer(liveness, node));
    if (!timer) {
        timer = refcount_create(sizeof *timer, finish_timer);
        timer->liveness = liveness;
        timer->node = memory_copy_text(node);
        timer->heard = clock_monotonic();
        tree_put(&liveness->timers, node, timer);
    }
    follow_lag(liveness, timer, ledger);
    /* Not at once: the same commit may have an entry for the node, which is announced after it. */
    if (state_node(ledger->state, node)->ttl > 0 || tree_has(&ledger->state->conditions, node))
        review_after(timer, 0);
    refcount_release(timer);
}

static void log_condition(const char *node, const struct condition *before,
                          const struct condition *after)
{
    if (after->silent && !before->silent)
        log_warning("node \"%s\" has been silent for its ttl, and gets no share", node);
    if (before->silent && !after->silent)
        log_info("node \"%s\" is no longer silent", node);
    if (after->full.active && (!before->full.active || after->full.room != before->full.room))
        log_warning("node \"%s\" has a full disk, and gets no more than %lld bytes", node,
                    (long long)after->full.room);
    if (before->full.active && !after->full.active)
        log_info("node \"%s\" is no longer limited by a full disk", node);
}

static void hear(struct liveness *liveness, const char *node)
{
    struct node_timer *timer = find_timer(liveness, node);
    if (!timer)
        return;
    timer->heard = clock_monotonic();
    timer->has_spoken = timer->returned = true;
    /* A timer that is running needs no reset: when it fires, it finds that there is time left. */
    if (state_is_silent(journal_ledger(liveness->journal)->state, node) ||
        (timer->event && !evtimer_pending(timer->event, NULL)))
        review_after(timer, 0);
}

/* Open polls are relayed at reviews. This delays the next review, so it relays any poll now. */
static void restart_ttl(struct node_timer *timer)
{
    timer->restarted = clock_monotonic();
    relay_open_poll(timer->liveness, timer->node);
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
        follow_node(argument, draft->ledger, at.key);
        if (!state_node(draft->ledger->state, at.key))
            continue;
        const struct condition *before = state_condition(draft->base->state, at.key);
        const struct condition *after = state_condition(draft->ledger->state, at.key);
        log_condition(at.key, before, after);
        if (has_ttl_from_elsewhere(draft, at.key))
            restart_ttl(find_timer(argument, at.key));
        if (before->silent && !after->silent)
            hear(argument, at.key);
    }
}

static void on_heard(const char *node, void *argument)
{
    liveness_hear(argument, node);
}

void liveness_hear(struct liveness *liveness, const char *node)
{
    if (find_timer(liveness, node))
        tell_others(liveness, node);
    hear(liveness, node);
}

/* Every node that is not silent gets a whole ttl, as at the start. */
static void restart_every_ttl(struct liveness *liveness)
{
    const struct state *state = journal_ledger(liveness->journal)->state;
    for (struct tree_cursor at = tree_first(&liveness->timers); at.key; tree_next(&at)) {
        struct node_timer *timer = (struct node_timer *)at.value;
        if (!state_is_silent(state, at.key))
            restart_ttl(timer);
        if (timer->event)
            review_after(timer, 0);
    }
}

static void on_heard_elsewhere(const char *node, void *argument)
{
    if (node)
        hear(argument, node);
    else
        restart_every_ttl(argument);
}

static void on_term_changed(bool anew, void *argument)
{
    if (anew)
        restart_every_ttl(argument);
}

static void on_zone_changed(const char *name, void *argument)
{
    const struct liveness *liveness = argument;
    const struct zone *zone = state_zone(journal_ledger(liveness->journal)->state, name);
    if (!zone || !cluster_owns(liveness->cluster, name))
        return;
    for (struct tree_cursor at = tree_first(&zone->nodes); at.key; tree_next(&at)) {
        struct node_timer *timer = find_timer(liveness, at.key);
        if (timer && timer->event)
            review_after(timer, 0);
    }
}

struct liveness *liveness_create(struct event_base *base, struct journal *journal,
                                 struct cluster *cluster, const struct liveness_settings *settings)
{
    struct liveness *liveness = memory_allocate(1, sizeof *liveness);
    *liveness = (struct liveness){
        .owner = pthread_self(),
        .base = base,
        .journal = journal,
        .observer = {.changed = on_commit, .heard = on_heard, .argument = liveness},
        .cluster = cluster,
        .cluster_observer = {.zone_changed = on_zone_changed,
                             .term_changed = on_term_changed,
                             .heard = on_heard_elsewhere,
                             .argument = liveness},
        .settings = *settings,
    };
    cluster_observe(cluster, &liveness->cluster_observer);
    journal_observe(journal, &liveness->observer);
    const struct ledger *ledger = journal_ledger(journal);
    for (struct tree_cursor at = tree_first(&ledger->state->nodes); at.key; tree_next(&at))
        follow_node(liveness, ledger, at.key);
    return liveness;
}

void liveness_free(struct liveness *liveness)
{
    if (!liveness)
        return;
    tree_clear(&liveness->timers);
    tree_clear(&liveness->pending);
    free(liveness);
}

void liveness_set_probe(struct liveness *liveness, liveness_probe *probe, void *argument)
{
    liveness->probe = probe;
    liveness->probe_argument = argument;
}

void liveness_configure(struct liveness *liveness, const struct liveness_settings *settings)
{
    ASSERT_THREAD(liveness->owner);
    liveness->settings = *settings;
}

const struct liveness_settings *liveness_get_settings(const struct liveness *liveness)
{
    ASSERT_THREAD(liveness->owner);
    return &liveness->settings;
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
