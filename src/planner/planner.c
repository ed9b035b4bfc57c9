/*
 * Schedules solves. Zones that fall due together form a round. Several rounds run at once, on
 * different zones, so a slow zone does not hold up the rest. A round is published even if its zones
 * have changed again meanwhile, or a steady stream of changes would never get a placement.
 *
 * After a node has changed zone, the next round runs alone and takes every stale zone. The node is
 * thus never in two of this daemon's placements at once.
 */
#include "planner/planner.h"

#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/workers.h"
#include "planner/round.h"

#define MAX_ROUNDS 4
/* The zones of a round share one time limit, so thousands must not go at once. */
#define NODES_PER_ROUND 200
/* While zones queue, more rounds at once would only give each less CPU within its time limit. */
#define ROUNDS_IN_BACKLOG 2
#define FIRST_RETRY 0.5 /* seconds */
#define LAST_RETRY 8.0

/* A zone that is stale or being solved. Times are monotonic. */
struct zone_task {
    struct refcount refcount;
    /* When to solve it at the latest, and as things stand. INFINITY while no change waits. */
    double deadline, due;
    bool running;
    double retry; /* the last pause after a failure */
    char *failure;
};

struct planner {
    pthread_t owner; /* the loop's thread */
    struct journal *journal;
    struct journal_observer observer;
    struct cluster *cluster;
    struct cluster_observer cluster_observer;
    atomic_bool owes_limit; /* the commit of max_fill has failed */
    struct planner_settings settings;
    _Atomic int64_t max_fill; /* of the settings, for the store's thread */
    struct workers *workers;
    struct improver *improver;
    struct event *timer;
    double alarm;      /* when the timer fires, or INFINITY */
    struct tree tasks; /* zone -> struct zone_task */
    char last_taken[ID_MAX_LENGTH + 1];
    size_t rounds;
    bool has_backlog; /* the last round left zones that were due */
    bool regrouped;   /* a node has changed zone since the last round that ran alone */
    bool exclusive;   /* such a round is running */
    atomic_bool stopping;
    struct planner_totals totals;
};

struct round_run {
    struct planner *planner;
    struct round round;
    struct solver_settings settings;
    struct journal_entry entry;
    bool sets_limit;
};

static void finish_task(void *object)
{
    free(((struct zone_task *)object)->failure);
}

static struct zone_task *find_or_add_task(struct planner *planner, const char *zone)
{
    if (!tree_has(&planner->tasks, zone)) {
        struct zone_task *task = refcount_create(sizeof *task, finish_task);
        task->deadline = task->due = INFINITY;
        tree_put(&planner->tasks, zone, task);
        refcount_release(task);
    }
    return (struct zone_task *)tree_get(&planner->tasks, zone);
}

static void wake_by(struct planner *planner, double time)
{
    if (time >= planner->alarm)
        return;
    planner->alarm = time;
    int64_t delay = (int64_t)ceil(fmin(fmax(time - clock_monotonic(), 0), 3600) * 1e6);
    evtimer_add(planner->timer, (&(struct timeval){delay / 1000000, delay % 1000000}));
}

static void note_change(struct planner *planner, const char *zone, double now)
{
    ASSERT_THREAD(planner->owner);
    if (!cluster_owns(planner->cluster, zone))
        return;
    struct zone_task *task = find_or_add_task(planner, zone);
    task->deadline = fmin(task->deadline, now + planner->settings.max_delay);
    task->due = fmin(task->deadline, now + planner->settings.settle);
    wake_by(planner, task->due);
}

static void on_commit(const struct draft *draft, void *argument)
{
    struct planner *planner = argument;
    double now = clock_monotonic();
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_ZONES]); at.key; tree_next(&at)) {
        const struct staleness *stale = tree_get(&draft->ledger->stale, at.key);
        if (stale && stale->latest > draft->base->state->revision)
            note_change(planner, at.key, now);
    }
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_NODES]);
         at.key && !planner->regrouped; tree_next(&at)) {
        const struct node *before = state_node(draft->base->state, at.key);
        const struct node *after = state_node(draft->ledger->state, at.key);
        planner->regrouped = before && after && strcmp(before->zone, after->zone) != 0;
    }
}

/* A running solve is not stopped, but round_publish() leaves out a zone whose lease has changed. */
static void drop_task(struct planner *planner, const char *zone)
{
    struct zone_task *task = (struct zone_task *)tree_get(&planner->tasks, zone);
    if (!task)
        return;
    task->deadline = task->due = INFINITY;
    if (task->running)
        return;
    planner->totals.failing -= task->failure != NULL;
    tree_remove(&planner->tasks, zone);
}

static void on_zone_changed(const char *zone, void *argument)
{
    struct planner *planner = argument;
    improver_note_lease(planner->improver, zone);
    if (!cluster_owns(planner->cluster, zone))
        drop_task(planner, zone);
    else if (tree_has(&journal_ledger(planner->journal)->stale, zone))
        note_change(planner, zone, clock_monotonic());
}

static void finish_fenced(struct planner *planner, const char *zone)
{
    log_debug("zone \"%s\" changed hands while it was being solved", zone);
    find_or_add_task(planner, zone)->running = false;
    drop_task(planner, zone);
    on_zone_changed(zone, planner);
}

static void log_placement(const struct placement *placement)
{
    log_info("zone \"%s\" placed at revision %" PRId64 ": %zu nodes, %s", placement->zone,
             placement->revision, placement->node_count, placement_describe(placement).text);
    if (placement_is_short_of_time(placement))
        log_warning("zone \"%s\": %s", placement->zone, placement_warn(placement).text);
}

static void finish_job(struct planner *planner, const struct zone_job *job, const char *failure)
{
    struct zone_task *task = find_or_add_task(planner, job->zone);
    if (!job->placement)
        failure = job->message;
    if (failure && (!task->failure || strcmp(failure, task->failure) != 0))
        log_error("zone \"%s\" has no new placement: %s", job->zone, failure);
    assert(task->running);
    task->running = false;
    planner->totals.failing = planner->totals.failing + (failure != NULL) - (task->failure != NULL);
    free(task->failure);
    task->failure = memory_copy_text(failure);
    task->retry = failure ? fmin(fmax(2 * task->retry, FIRST_RETRY), LAST_RETRY) : 0;
    if (!failure) {
        planner->totals.solves++;
        planner->totals.moved += (double)job->placement->moved;
        planner->totals.dropped += (double)job->placement->dropped;
        histogram_add(&planner->totals.seconds, job->placement->seconds);
        log_placement(job->placement);
        if (isinf(task->due))
            tree_remove(&planner->tasks, job->zone);
    } else if (job->status != SOLVER_REFUSED) {
        /* A refusal would only be repeated: that zone waits for its next change. */
        task->due = fmin(task->due, clock_monotonic() + task->retry);
    }
}

static void free_run(void *argument)
{
    struct round_run *run = argument;
    round_clear(&run->round);
    free(run);
}

static void on_published(const char *failure, void *argument)
{
    struct round_run *run = argument;
    struct planner *planner = run->planner;
    for (size_t i = 0; i < run->round.count; i++) {
        const struct zone_job *job = &run->round.jobs[i];
        if (tree_has(&run->round.fenced, job->zone))
            finish_fenced(planner, job->zone);
        else
            finish_job(planner, job, failure);
        if (!cluster_owns(planner->cluster, job->zone))
            drop_task(planner, job->zone);
    }
    if (run->sets_limit && !failure)
        planner->owes_limit = false;
    planner->regrouped |= failure && planner->exclusive;
    planner->exclusive = false;
    assert(planner->rounds && planner->totals.running >= run->round.count);
    planner->rounds--;
    improver_resume(planner->improver);
    planner->totals.running -= run->round.count;
    wake_by(planner, 0);
    workers_submit(planner->workers, free_run, NULL, run);
}

static void publish(struct draft *draft, void *argument)
{
    struct round_run *run = argument;
    /* Only to retry a failed commit: daemons with different limits must not keep undoing each
     * other. */
    run->sets_limit = run->planner->owes_limit;
    if (run->sets_limit)
        draft_set_max_fill(draft, run->planner->max_fill);
    round_publish(&run->round, draft);
}

static void solve(void *argument)
{
    struct round_run *run = argument;
    round_solve(&run->round, &run->settings);
}

static void on_solved(void *argument)
{
    struct round_run *run = argument;
    /* A cancelled solve gives a poor answer, which a restart would then keep. */
    if (atomic_load(&run->planner->stopping)) {
        free_run(run);
        return;
    }
    run->entry = (struct journal_entry){.apply = publish, .done = on_published, .argument = run};
    journal_submit(run->planner->journal, &run->entry);
}

static size_t count_nodes(const struct planner *planner, const char *name)
{
    const struct zone *zone = state_zone(journal_ledger(planner->journal)->state, name);
    return zone ? tree_count(&zone->nodes) : 0;
}

/*
 * Takes zones that are due by `time` until they have NODES_PER_ROUND. It goes on from the last zone
 * taken, so that none waits for ever. False if there is none.
 */
static bool take_zones(struct planner *planner, double time, struct tree *zones)
{
    struct tree_cursor at = tree_after(&planner->tasks, planner->last_taken);
    size_t nodes = 0, before = tree_count(zones);
    for (size_t left = tree_count(&planner->tasks); left && nodes < NODES_PER_ROUND;
         left--, tree_next(&at)) {
        if (!at.key)
            at = tree_first(&planner->tasks);
        struct zone_task *task = (struct zone_task *)at.value;
        if (task->running || task->due > time)
            continue;
        task->running = true;
        task->deadline = task->due = INFINITY;
        tree_put(zones, at.key, NULL);
        nodes += count_nodes(planner, at.key);
        snprintf(planner->last_taken, sizeof planner->last_taken, "%s", at.key);
    }
    return tree_count(zones) > before;
}

static void start_round(struct planner *planner, double now)
{
    assert(planner->rounds < (planner->exclusive ? 1 : MAX_ROUNDS));
    struct tree zones = {0};
    double batches = take_zones(planner, planner->exclusive ? INFINITY : now, &zones);
    while (planner->exclusive && take_zones(planner, INFINITY, &zones))
        batches++;
    struct round_run *run = memory_allocate(1, sizeof *run);
    run->planner = planner;
    run->settings = planner->settings.solver;
    run->settings.time_limit *= batches;
    run->settings.cancel = &planner->stopping;
    round_begin(&run->round, journal_ledger(planner->journal), &zones);
    tree_clear(&zones);
    planner->rounds++;
    improver_pause(planner->improver);
    planner->totals.running += run->round.count;
    workers_submit(planner->workers, solve, on_solved, run);
}

static double next_due(const struct planner *planner)
{
    double due = INFINITY;
    for (struct tree_cursor at = tree_first(&planner->tasks); at.key; tree_next(&at)) {
        const struct zone_task *task = at.value;
        if (!task->running)
            due = fmin(due, task->due);
    }
    return due;
}

static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct planner *planner = argument;
    planner->alarm = INFINITY;
    /* The end of a round sets the timer again. */
    size_t usual = planner->has_backlog ? ROUNDS_IN_BACKLOG : MAX_ROUNDS;
    size_t allowed = planner->regrouped || planner->exclusive ? 1 : usual;
    if (planner->rounds >= allowed || atomic_load(&planner->stopping))
        return;
    double now = clock_monotonic();
    if (next_due(planner) <= now) {
        planner->exclusive = planner->regrouped;
        planner->regrouped = false;
        start_round(planner, now);
    }
    double next = next_due(planner);
    planner->has_backlog = next <= now;
    wake_by(planner, next);
}

struct limiting {
    struct journal_entry entry;
    struct planner *planner;
};

static void apply_limit(struct draft *draft, void *argument)
{
    draft_set_max_fill(draft, ((const struct limiting *)argument)->planner->max_fill);
}

/* If that failed, the next round commits it. */
static void on_limited(const char *failure, void *argument)
{
    ((struct limiting *)argument)->planner->owes_limit = failure != NULL;
    free(argument);
}

static void commit_limit(struct planner *planner)
{
    struct limiting *limiting = memory_allocate(1, sizeof *limiting);
    *limiting = (struct limiting){
        .entry = {.apply = apply_limit, .done = on_limited, .argument = limiting},
        .planner = planner,
    };
    journal_submit(planner->journal, &limiting->entry);
}

void planner_configure(struct planner *planner, const struct planner_settings *settings)
{
    ASSERT_THREAD(planner->owner);
    planner->settings = *settings;
    improver_configure(planner->improver, &settings->idle, &settings->solver);
    if (atomic_exchange(&planner->max_fill, settings->max_fill) != settings->max_fill)
        commit_limit(planner);
    const struct tree *stale = &journal_ledger(planner->journal)->stale;
    double now = clock_monotonic();
    for (struct tree_cursor at = tree_first(stale); at.key; tree_next(&at))
        note_change(planner, at.key, now);
}

static bool has_moving_node(const struct ledger *ledger)
{
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at))
        if (strcmp(((const struct plan *)at.value)->zone, state_node(ledger->state, at.key)->zone))
            return true;
    return false;
}

struct planner *planner_create(struct event_base *base, struct journal *journal,
                               struct cluster *cluster, const struct planner_settings *settings)
{
    struct workers *workers = workers_create(base, MAX_ROUNDS);
    if (!workers) {
        log_error("cannot start the solver's threads: %s", strerror(errno));
        return NULL;
    }
    struct planner *planner = memory_allocate(1, sizeof *planner);
    planner->owner = pthread_self();
    planner->journal = journal;
    planner->workers = workers;
    planner->improver = improver_create(base, journal, cluster, workers);
    planner->timer = evtimer_new(base, on_timer, planner);
    planner->alarm = INFINITY;
    planner->observer = (struct journal_observer){.changed = on_commit, .argument = planner};
    journal_observe(journal, &planner->observer);
    planner->cluster = cluster;
    planner->cluster_observer =
        (struct cluster_observer){.zone_changed = on_zone_changed, .argument = planner};
    cluster_observe(cluster, &planner->cluster_observer);
    planner->max_fill = journal_ledger(journal)->max_fill;
    planner->regrouped = has_moving_node(journal_ledger(journal));
    planner_configure(planner, settings);
    return planner;
}

void planner_stop(struct planner *planner)
{
    atomic_store(&planner->stopping, true);
    improver_pause(planner->improver);
}

void planner_free(struct planner *planner)
{
    if (!planner)
        return;
    planner_stop(planner);
    journal_drain(planner->journal);
    improver_free(planner->improver);
    workers_free(planner->workers);
    event_free(planner->timer);
    tree_clear(&planner->tasks);
    free(planner);
}

const struct planner_settings *planner_get_settings(const struct planner *planner)
{
    ASSERT_THREAD(planner->owner);
    return &planner->settings;
}

struct planner_totals planner_get_totals(const struct planner *planner)
{
    ASSERT_THREAD(planner->owner);
    struct planner_totals totals = planner->totals;
    totals.idle = improver_get_totals(planner->improver);
    totals.moved += totals.idle.moved;
    totals.dropped += totals.idle.dropped;
    return totals;
}

const char *planner_get_improving(const struct planner *planner)
{
    return improver_get_zone(planner->improver);
}

const char *planner_get_failure(const struct planner *planner, const char *zone)
{
    ASSERT_THREAD(planner->owner);
    const struct zone_task *task = tree_get(&planner->tasks, zone);
    return task ? task->failure : NULL;
}

void planner_visit_failures(const struct planner *planner,
                            void (*visit)(const char *zone, const char *failure, void *argument),
                            void *argument)
{
    ASSERT_THREAD(planner->owner);
    for (struct tree_cursor at = tree_first(&planner->tasks); at.key; tree_next(&at)) {
        const struct zone_task *task = at.value;
        if (task->failure)
            visit(at.key, task->failure, argument);
    }
}
