/*
 * A flap is a silence that is no part of an outage, or a removal from which the node returns. While
 * a node is held out it stays silent in the ledger, so its flaps are seen only here, and change no
 * placement, route or revision.
 */
#include "planner/node_timer.h"

#include <assert.h>
#include <math.h>

#include "base/clock.h"
#include "base/memory.h"
#include "http/timer.h"
#include "ledger/reporting.h"

#define RETRY_PAUSE 1.0     /* seconds after a commit that failed */
#define LONGEST_SLEEP 600.0 /* the wall clock may be set meanwhile */

struct condition_commit {
    struct journal_entry entry;
    struct node_timer *timer;    /* retained; the store's thread reads only its node */
    const struct ledger *ledger; /* on which this was decided; retained */
    bool silent;
    struct kept_share kept; /* for a new silence */
    struct damping damping;
    double now;
};

static void review(struct node_timer *timer);

static const struct state *get_state(const struct node_timer *timer)
{
    return journal_ledger(timer->context->journal)->state;
}

static bool decides(const struct node_timer *timer, const struct node *node)
{
    const struct cluster *cluster = timer->context->cluster;
    return (!node || cluster_owns(cluster, node->zone)) && cluster_is_in_term(cluster);
}

static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    review(argument);
}

static void review_after(struct node_timer *timer, double seconds)
{
    if (!timer->event)
        timer->event = evtimer_new(timer->context->base, on_timer, timer);
    timer_start(timer->event, fmin(seconds, LONGEST_SLEEP));
}

/* False if what the decision rests on has changed since. The timer then decides again. */
static bool still_applies(const struct condition_commit *commit, const struct ledger *ledger)
{
    const char *id = commit->timer->node;
    const struct node *node = state_node(commit->ledger->state, id);
    return state_damping(ledger->state, id) == state_damping(commit->ledger->state, id) &&
           !node == !state_node(ledger->state, id) &&
           (!node || leases_still_hold(commit->ledger, ledger, node->zone));
}

static void apply_condition(struct draft *draft, void *argument)
{
    const struct condition_commit *commit = argument;
    const char *id = commit->timer->node;
    if (!still_applies(commit, draft->ledger))
        return;
    if (damping_is_news(state_damping(draft->ledger->state, id), &commit->damping, commit->now))
        reporting_set_damping(draft, id, commit->damping);
    if (commit->kept.reason != KEPT_NOT)
        reporting_keep_share(draft, id, commit->kept);
    else if (commit->silent != state_is_silent(commit->ledger->state, id))
        reporting_set_silent(draft, id, commit->silent);
    reporting_lift_limit(draft, id, commit->now);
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

static void commit_condition(struct node_timer *timer, const struct condition_commit *decision)
{
    assert(!timer->committing);
    struct condition_commit *commit = memory_copy(decision, 1, sizeof *commit);
    commit->entry = (struct journal_entry){
        .apply = apply_condition, .done = on_condition_committed, .argument = commit};
    commit->timer = refcount_retain(timer);
    commit->ledger = refcount_retain(journal_ledger(timer->context->journal));
    timer->committing = true;
    journal_submit(timer->context->journal, &commit->entry);
}

void node_timer_tell(const struct node_timer *timer, enum sign_of_life sign)
{
    struct membership *membership = cluster_get_membership(timer->context->cluster);
    if (!membership)
        return;
    char *notice = memory_format("%c%s", (char)sign, timer->node);
    membership_tell(membership, notice);
    free(notice);
}

void node_timer_take_notice(const struct node_timer_context *context, const char *notice)
{
    struct node_timer *timer = notice[0] ? node_timer_find(context, notice + 1) : NULL;
    if (timer)
        node_timer_hear(timer, (enum sign_of_life)notice[0]);
}

static bool is_polling(const struct node_timer *timer)
{
    const struct node_timer_context *context = timer->context;
    return context->probe && context->probe(timer->node, context->probe_argument);
}

/* Whether the node has a long poll open here, which the other daemons are then told. */
static bool relay_open_poll(const struct node_timer *timer)
{
    bool is_open = is_polling(timer);
    if (is_open)
        node_timer_tell(timer, SIGN_POLL);
    return is_open;
}

/* Seconds to wait in case another daemon got a heartbeat before `due` and has yet to relay it. */
static double time_to_relay(const struct node_timer *timer, double due)
{
    const struct membership *membership = cluster_get_membership(timer->context->cluster);
    bool may_come = membership && membership_get_informed(membership) < due;
    return may_come ? membership_get_interval(membership) : 0;
}

/* Seconds until the node must be checked again; 0 or less if it has fallen silent. */
static double time_to_silence(struct node_timer *timer, const struct node *node, bool was_silent)
{
    if (node->ttl <= 0)
        return INFINITY;
    if (was_silent && !timer->returned)
        return 0;
    double due = fmax(timer->heard, timer->restarted) + node->ttl, left = due - clock_monotonic();
    if (left <= 0 && relay_open_poll(timer))
        return node->ttl;
    if (left <= 0)
        left = time_to_relay(timer, due);
    timer->returned &= left > 0;
    return left;
}

/* A drained node may restart as often as its maintenance needs. */
static struct damping charge(const struct node_timer *timer, const struct node *node)
{
    if (node->drain || !decides(timer, node))
        return timer->damping;
    return damping_charge(timer->damping, node->ttl, clock_wall(), timer->context->damping);
}

/* A removed node's timer stays while its flaps count, or while its return would be one. */
static void review_removed(struct node_timer *timer)
{
    struct node_timer_context *context = timer->context;
    const struct state *state = get_state(timer);
    double now = clock_wall(), expiry = damping_get_expiry(state_damping(state, timer->node));
    double left = timer->removed + context->damping->half_life - clock_monotonic();
    bool has_room =
        tree_count(&context->timers) <= tree_count(&state->nodes) + DAMPING_MOST_REMOVED;
    if (expiry > now)
        review_after(timer, expiry - now);
    else if (expiry > 0 && decides(timer, NULL))
        commit_condition(timer, &(struct condition_commit){.now = now});
    else if (expiry > 0)
        review_after(timer, RETRY_PAUSE);
    else if (timer->removed > 0 && left > 0 && has_room)
        review_after(timer, left);
    else
        tree_remove(&context->timers, timer->node);
}

static double time_to(double time, double now)
{
    return time > now ? time - now : INFINITY;
}

/* A new silence is charged in its own commit, unless it may be part of an outage. */
static void judge_silence(const struct node_timer *timer, const struct node *node,
                          struct condition_commit *decision)
{
    decision->kept = outage_watch_judge_silence(timer->context->outages, node);
    if (decision->kept.reason == KEPT_NOT)
        decision->damping = charge(timer, node);
}

/* Commits what is due, or sets the timer for what comes next. */
static void review(struct node_timer *timer)
{
    const struct state *state = get_state(timer);
    const struct node *node = state_node(state, timer->node);
    if (timer->committing)
        return;
    if (!node) {
        review_removed(timer);
        return;
    }
    const struct condition *condition = state_condition(state, node->id);
    const struct damping *stored = state_damping(state, node->id);
    bool had_returned = timer->returned;
    double to_silence = time_to_silence(timer, node, condition->silent);
    if (damping_holds_out(stored) && had_returned && to_silence <= 0)
        timer->damping = charge(timer, node);

    struct condition_commit next = {.now = clock_wall()};
    next.damping = damping_release(timer->damping, next.now, timer->context->damping);
    next.silent = to_silence <= 0 || damping_holds_out(&next.damping);
    bool is_due = next.silent != condition->silent ||
                  damping_is_news(stored, &next.damping, next.now) ||
                  (condition->full.active && condition->full.until <= next.now);
    if (is_due && decides(timer, node)) {
        if (next.silent && !condition->silent && !damping_holds_out(&next.damping))
            judge_silence(timer, node, &next);
        commit_condition(timer, &next);
        return;
    }
    double pause = fmin(time_to(to_silence, 0), time_to(stored->until, next.now));
    if (condition->full.active)
        pause = fmin(pause, time_to(condition->full.until, next.now));
    if (!isinf(pause))
        review_after(timer, pause);
}

void node_timer_hear(struct node_timer *timer, enum sign_of_life sign)
{
    timer->heard = clock_monotonic();
    if (sign != SIGN_POLL)
        timer->wrote = timer->heard;
    timer->sends_heartbeats |= sign == SIGN_HEARTBEAT;
    timer->has_spoken = timer->returned = true;
    /* A timer that is running needs no reset: when it fires, it finds that there is time left. */
    if (state_is_silent(get_state(timer), timer->node) ||
        (timer->event && !evtimer_pending(timer->event, NULL)))
        review_after(timer, 0);
}

/* Open polls are relayed at reviews. This delays the next review, so it relays any poll now. */
void node_timer_restart(struct node_timer *timer)
{
    timer->restarted = clock_monotonic();
    relay_open_poll(timer);
}

void node_timer_wake(struct node_timer *timer)
{
    if (timer->event)
        review_after(timer, 0);
}

bool node_timer_is_speaking(const struct node_timer *timer, const struct node *node)
{
    return node->ttl <= 0 || is_polling(timer) ||
           (timer->has_spoken && clock_monotonic() < timer->heard + node->ttl);
}

/* A poll stays open after its link is cut, so a node that sends heartbeats is judged by those. */
void node_timer_read_clock(const struct node *node, struct outage_member *member, void *argument)
{
    const struct node_timer *timer = node_timer_find(argument, node->id);
    assert(timer);
    double last = timer->sends_heartbeats ? timer->wrote : timer->heard;
    member->spoke = timer->has_spoken ? last : -INFINITY;
    if (!timer->sends_heartbeats && is_polling(timer))
        member->spoke = INFINITY;
    member->expires = node->ttl > 0 ? fmax(last, timer->restarted) + node->ttl : INFINITY;
    member->silenced = timer->silenced;
}

struct node_timer *node_timer_find(const struct node_timer_context *context, const char *node)
{
    return (struct node_timer *)tree_get(&context->timers, node);
}

static void finish_timer(void *object)
{
    struct node_timer *timer = object;
    if (timer->event)
        event_free(timer->event);
    free(timer->node);
}

static struct node_timer *add_timer(struct node_timer_context *context, const char *node)
{
    struct node_timer *timer = refcount_create(sizeof *timer, finish_timer);
    timer->context = context;
    timer->node = memory_copy_text(node);
    tree_put(&context->timers, node, timer);
    refcount_release(timer);
    return node_timer_find(context, node);
}

static void follow_arrival(struct node_timer *timer, const struct node *node)
{
    if (timer->removed > 0)
        timer->damping = charge(timer, node);
    timer->heard = timer->wrote = timer->silenced = clock_monotonic();
    timer->removed = 0;
    timer->has_spoken = timer->sends_heartbeats = timer->returned = false;
    timer->stored = 0;
}

static void follow_removal(struct node_timer *timer, const struct state *before,
                           const struct node *old)
{
    bool had_share = old->ttl > 0 && state_usable_capacity(before, old) > 0;
    timer->removed = had_share ? clock_monotonic() : 0;
}

static void follow_silence(struct node_timer *timer, const struct node *node,
                           const struct condition *was, const struct condition *is)
{
    if (is->silent && !was->silent)
        timer->silenced = clock_monotonic();
    bool is_flap = condition_keeps_share(was) && !condition_keeps_share(is) &&
                   (is->silent || was->kept.reason == KEPT_IN_DOUBT);
    if (is_flap && !damping_holds_out(&timer->damping))
        timer->damping = charge(timer, node);
    if (was->silent && !is->silent)
        node_timer_hear(timer, SIGN_POLL);
}

void node_timer_follow(struct node_timer_context *context, const char *id,
                       const struct state *before)
{
    const struct state *state = journal_ledger(context->journal)->state;
    const struct node *node = state_node(state, id), *old = before ? state_node(before, id) : NULL;
    const struct damping *damping = state_damping(state, id);
    struct node_timer *timer = node_timer_find(context, id);
    if (!timer && !node && damping->penalty <= 0)
        return;
    if (!timer)
        timer = add_timer(context, id);
    if (!before || damping != state_damping(before, id))
        timer->damping = *damping;
    if (node && old)
        follow_silence(timer, node, state_condition(before, id), state_condition(state, id));
    else if (node)
        follow_arrival(timer, node);
    else if (old)
        follow_removal(timer, before, old);
    if (node && condition_keeps_share(state_condition(state, id)))
        outage_watch_review(context->outages, node->zone);
    /* Not at once: the same commit may have an entry for the node, which is announced after it. */
    if (!node || node->ttl > 0 || tree_has(&state->conditions, id) || timer->damping.penalty > 0)
        review_after(timer, 0);
}
