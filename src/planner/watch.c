#include "planner/watch.h"

#include <math.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/timer.h"
#include "ledger/reporting.h"

#define RETRY_PAUSE 1.0     /* seconds after a commit that failed */
#define LONGEST_SLEEP 600.0 /* the wall clock may be set meanwhile */

/* One for each node. Times are monotonic. */
struct pulse {
    struct counted counted;
    struct watch *watch;
    char *node;
    struct event *timer; /* made when first needed */
    double heard;        /* or when the watch began */
    double excused;      /* when it last could have spoken without this daemon learning of it */
    bool has_spoken;
    bool returned; /* it has spoken since it was last found silent */
    bool committing;
    int64_t stored;
};

struct watch {
    struct event_base *base;
    struct journal *journal;
    struct journal_observer observer;
    struct cluster *cluster;
    struct cluster_observer cluster_observer;
    struct watch_settings settings;
    watch_probe *probe;
    void *probe_argument;
    struct tree pulses; /* node -> struct pulse */
    struct tree pending;
};

struct verdict {
    struct journal_entry entry;
    struct pulse *pulse;         /* retained; the store's thread reads only its node */
    const struct ledger *ledger; /* that it was reached on; retained */
    bool silent;
    double now;
};

static void review(struct pulse *pulse);

static void finish_pulse(void *object)
{
    struct pulse *pulse = object;
    if (pulse->timer)
        event_free(pulse->timer);
    free(pulse->node);
}

static struct pulse *find_pulse(const struct watch *watch, const char *node)
{
    return (struct pulse *)tree_get(&watch->pulses, node);
}

static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    review(argument);
}

static void review_after(struct pulse *pulse, double seconds)
{
    if (!pulse->timer)
        pulse->timer = evtimer_new(pulse->watch->base, on_timer, pulse);
    timer_start(pulse->timer, fmin(seconds, LONGEST_SLEEP));
}

static void apply_verdict(struct draft *draft, void *argument)
{
    const struct verdict *verdict = argument;
    const struct node *node = state_node(verdict->ledger->state, verdict->pulse->node);
    if (!leases_still_hold(verdict->ledger, draft->ledger, node->zone))
        return;
    reporting_set_silent(draft, verdict->pulse->node, verdict->silent);
    reporting_lift_limit(draft, verdict->pulse->node, verdict->now);
}

static void on_verdict_done(const char *failure, void *argument)
{
    struct verdict *verdict = argument;
    verdict->pulse->committing = false;
    review_after(verdict->pulse, failure ? RETRY_PAUSE : 0);
    counted_release(verdict->pulse);
    counted_release(verdict->ledger);
    free(verdict);
}

static void commit_verdict(struct pulse *pulse, bool silent)
{
    struct verdict *verdict = memory_allocate(1, sizeof *verdict);
    *verdict = (struct verdict){
        .entry = {.apply = apply_verdict, .done = on_verdict_done, .argument = verdict},
        .pulse = counted_retain(pulse),
        .ledger = counted_retain(journal_ledger(pulse->watch->journal)),
        .silent = silent,
        .now = clock_wall(),
    };
    pulse->committing = true;
    journal_submit(pulse->watch->journal, &verdict->entry);
}

static void tell_others(const struct watch *watch, const char *node)
{
    struct membership *membership = cluster_get_membership(watch->cluster);
    if (membership)
        membership_tell(membership, node);
}

/* Whether the node has a long poll open here, which the other daemons are then told. */
static bool vouch_for(const struct watch *watch, const char *node)
{
    bool is_polling = watch->probe && watch->probe(node, watch->probe_argument);
    if (is_polling)
        tell_others(watch, node);
    return is_polling;
}

/* Seconds to wait for word that the node gave another daemon by `due`; 0 if there is none. */
static double time_to_relay(const struct watch *watch, double due)
{
    const struct membership *membership = cluster_get_membership(watch->cluster);
    bool may_come = membership && membership_get_informed(membership) < due;
    return may_come ? membership_get_interval(membership) : 0;
}

/* Seconds until the node is next in doubt; 0 or less if it has fallen silent. */
static double time_to_silence(struct pulse *pulse, const struct node *node, bool was_silent)
{
    const struct watch *watch = pulse->watch;
    if (node->ttl <= 0)
        return INFINITY;
    if (was_silent && !pulse->returned)
        return 0;
    double due = fmax(pulse->heard, pulse->excused) + node->ttl, left = due - clock_monotonic();
    if (left <= 0 && vouch_for(watch, node->id))
        return node->ttl;
    if (left <= 0)
        left = time_to_relay(watch, due);
    pulse->returned &= left > 0;
    return left;
}

/* Commits what is due, or sets the timer for what comes next. */
static void review(struct pulse *pulse)
{
    const struct state *state = journal_ledger(pulse->watch->journal)->state;
    const struct node *node = state_node(state, pulse->node);
    if (!node || pulse->committing)
        return;
    const struct condition *condition = state_condition(state, node->id);
    double to_silence = time_to_silence(pulse, node, condition->silent);
    double to_lift = condition->full.active ? condition->full.until - clock_wall() : INFINITY;
    bool silent = to_silence <= 0;
    double next = fmin(silent ? INFINITY : to_silence, to_lift > 0 ? to_lift : INFINITY);
    const struct cluster *cluster = pulse->watch->cluster;
    bool decides = cluster_owns(cluster, node->zone) && cluster_is_in_term(cluster);
    if (decides && (silent != condition->silent || to_lift <= 0))
        commit_verdict(pulse, silent);
    else if (!isinf(next))
        review_after(pulse, next);
}

static void follow_lag(struct watch *watch, struct pulse *pulse, const struct ledger *ledger)
{
    int64_t stored = ledger_progress(ledger, pulse->node)->stored;
    if (!ledger_is_pending(ledger, pulse->node) || state_is_silent(ledger->state, pulse->node)) {
        tree_remove(&watch->pending, pulse->node);
    } else if (!tree_has(&watch->pending, pulse->node) || stored > pulse->stored) {
        struct watch_pending *pending = counted_create(sizeof *pending, NULL);
        pending->since = clock_monotonic();
        tree_put(&watch->pending, pulse->node, pending);
        counted_release(pending);
    }
    pulse->stored = stored;
}

static void follow_node(struct watch *watch, const struct ledger *ledger, const char *node)
{
    if (!state_node(ledger->state, node)) {
        tree_remove(&watch->pulses, node);
        tree_remove(&watch->pending, node);
        return;
    }
    struct pulse *pulse = counted_retain(find_pulse(watch, node));
    if (!pulse) {
        pulse = counted_create(sizeof *pulse, finish_pulse);
        pulse->watch = watch;
        pulse->node = memory_copy_text(node);
        pulse->heard = clock_monotonic();
        tree_put(&watch->pulses, node, pulse);
    }
    follow_lag(watch, pulse, ledger);
    /* From the timer, so that the same commit's word from the node is heard first. */
    if (state_node(ledger->state, node)->ttl > 0 || tree_has(&ledger->state->conditions, node))
        review_after(pulse, 0);
    counted_release(pulse);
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

static void hear(struct watch *watch, const char *node)
{
    struct pulse *pulse = find_pulse(watch, node);
    if (!pulse)
        return;
    pulse->heard = clock_monotonic();
    pulse->has_spoken = pulse->returned = true;
    /* A timer that is set will find that there is time left. */
    if (state_is_silent(journal_ledger(watch->journal)->state, node) ||
        (pulse->timer && !evtimer_pending(pulse->timer, NULL)))
        review_after(pulse, 0);
}

/* Its next review here is put off, so the zone's owner must not be left waiting for that. */
static void excuse(struct pulse *pulse)
{
    pulse->excused = clock_monotonic();
    vouch_for(pulse->watch, pulse->node);
}

/* A ttl that another daemon has set arrives ahead of the word that came with it. */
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
            excuse(find_pulse(argument, at.key));
        if (before->silent && !after->silent)
            hear(argument, at.key);
    }
}

static void on_heard(const char *node, void *argument)
{
    watch_hear(argument, node);
}

void watch_hear(struct watch *watch, const char *node)
{
    if (find_pulse(watch, node))
        tell_others(watch, node);
    hear(watch, node);
}

/* Every node that is not silent gets a whole ttl, as at the start. */
static void excuse_all(struct watch *watch)
{
    const struct state *state = journal_ledger(watch->journal)->state;
    for (struct tree_cursor at = tree_first(&watch->pulses); at.key; tree_next(&at)) {
        struct pulse *pulse = (struct pulse *)at.value;
        if (!state_is_silent(state, at.key))
            excuse(pulse);
        if (pulse->timer)
            review_after(pulse, 0);
    }
}

static void on_heard_elsewhere(const char *node, void *argument)
{
    if (node)
        hear(argument, node);
    else
        excuse_all(argument);
}

static void on_term_changed(bool anew, void *argument)
{
    if (anew)
        excuse_all(argument);
}

static void on_zone_changed(const char *name, void *argument)
{
    const struct watch *watch = argument;
    const struct zone *zone = state_zone(journal_ledger(watch->journal)->state, name);
    if (!zone || !cluster_owns(watch->cluster, name))
        return;
    for (struct tree_cursor at = tree_first(&zone->nodes); at.key; tree_next(&at)) {
        struct pulse *pulse = find_pulse(watch, at.key);
        if (pulse && pulse->timer)
            review_after(pulse, 0);
    }
}

struct watch *watch_create(struct event_base *base, struct journal *journal,
                           struct cluster *cluster, const struct watch_settings *settings)
{
    struct watch *watch = memory_allocate(1, sizeof *watch);
    *watch = (struct watch){
        .base = base,
        .journal = journal,
        .observer = {.changed = on_commit, .heard = on_heard, .argument = watch},
        .cluster = cluster,
        .cluster_observer = {.zone_changed = on_zone_changed,
                             .term_changed = on_term_changed,
                             .heard = on_heard_elsewhere,
                             .argument = watch},
        .settings = *settings,
    };
    cluster_observe(cluster, &watch->cluster_observer);
    journal_observe(journal, &watch->observer);
    const struct ledger *ledger = journal_ledger(journal);
    for (struct tree_cursor at = tree_first(&ledger->state->nodes); at.key; tree_next(&at))
        follow_node(watch, ledger, at.key);
    return watch;
}

void watch_free(struct watch *watch)
{
    if (!watch)
        return;
    tree_clear(&watch->pulses);
    tree_clear(&watch->pending);
    free(watch);
}

void watch_set_probe(struct watch *watch, watch_probe *probe, void *argument)
{
    watch->probe = probe;
    watch->probe_argument = argument;
}

void watch_configure(struct watch *watch, const struct watch_settings *settings)
{
    watch->settings = *settings;
}

const struct watch_settings *watch_get_settings(const struct watch *watch)
{
    return &watch->settings;
}

struct watch_view watch_get_view(const struct watch *watch, const char *node)
{
    const struct pulse *pulse = find_pulse(watch, node);
    double now = clock_monotonic();
    struct watch_view view = {.heard = pulse && pulse->has_spoken ? now - pulse->heard : -1};
    const struct watch_pending *pending = tree_get(&watch->pending, node);
    view.pending = pending != NULL;
    view.lag = pending ? now - pending->since : 0;
    view.lagging = view.pending && view.lag >= watch->settings.lag_after;
    return view;
}

const struct tree *watch_get_pending(const struct watch *watch)
{
    return &watch->pending;
}
