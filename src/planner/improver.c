/* Schedules turns. It keeps no queue: the ledger's placements say which zones want one. */
#include "planner/improver.h"

#include <errno.h>
#include <event2/event.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/idle_job.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"

#define RETRY 8.0 /* seconds, after a turn could not be started or stored */

struct improver {
    pthread_t owner; /* the loop's thread */
    struct event_base *base;
    struct journal *journal;
    struct cluster *cluster;
    struct workers *workers;
    struct improver_settings settings;
    struct solver_settings solver;
    struct event *timer;
    size_t pauses;
    struct tree failed; /* zone -> the placement from which the solver failed to go on */
    char last_taken[ID_MAX_LENGTH + 1];
    struct improver_totals totals;

    struct turn *turn;    /* being solved or committed, or NULL */
    struct idle_job *job; /* while it is being solved */
    struct journal_entry entry;
    double began; /* monotonic */
};

static void wake_in(struct improver *improver, double seconds)
{
    int64_t delay = (int64_t)ceil(seconds * 1e6);
    evtimer_add(improver->timer, (&(struct timeval){delay / 1000000, delay % 1000000}));
}

/* Leaves a timer alone that is set, so as neither to shorten nor to prolong the quiet time. */
static void wake_unless_set(struct improver *improver, double seconds)
{
    if (!evtimer_pending(improver->timer, NULL))
        wake_in(improver, seconds);
}

static void cancel_turn(struct improver *improver)
{
    if (improver->turn)
        atomic_store(&improver->turn->cancelled, true);
}

static void release_turn(void *argument)
{
    refcount_release(argument);
}

static void end_turn(struct improver *improver, double pause)
{
    improver->totals.turns[improver->turn->result]++;
    /* The last reference to a large state may be here. */
    workers_submit(improver->workers, release_turn, NULL, improver->turn);
    improver->turn = NULL;
    wake_unless_set(improver, pause);
}

static void log_turn(const struct turn *turn)
{
    const struct placement *placement = turn->round.jobs[0].placement;
    double gap = 100 * placement_gap(placement->utility, placement->bound);
    if (turn->result == TURN_IMPROVED)
        log_info("zone \"%s\" improved while idle: %s", placement->zone,
                 placement_describe(placement).text);
    else if (turn->result != TURN_DROPPED)
        log_debug("zone \"%s\" stays as it is after an idle turn of up to %g s: gap %.2f%%",
                  placement->zone, placement->last_turn, gap);
}

static void on_published(const char *failure, void *argument)
{
    struct improver *improver = argument;
    struct turn *turn = improver->turn;
    if (failure)
        turn->result = TURN_DROPPED;
    if (turn->result == TURN_IMPROVED) {
        improver->totals.moved += (double)turn->round.jobs[0].placement->moved;
        improver->totals.dropped += (double)turn->round.jobs[0].placement->dropped;
    }
    log_turn(turn);
    end_turn(improver, failure ? RETRY : 0);
}

static void publish(struct draft *draft, void *argument)
{
    turn_publish(((struct improver *)argument)->turn, draft);
}

static void solve(void *argument)
{
    turn_solve(argument);
}

static void on_solved(void *argument)
{
    struct improver *improver = argument;
    struct turn *turn = improver->turn;
    const struct zone_job *job = &turn->round.jobs[0];
    idle_job_free(improver->job);
    improver->job = NULL;
    improver->totals.seconds += clock_monotonic() - improver->began;
    if (atomic_load(&turn->cancelled)) {
        turn->result = TURN_DROPPED;
    } else if (!job->placement) {
        log_error("zone \"%s\" cannot be improved: %s", job->zone, job->message);
        tree_put(&improver->failed, job->zone, job->previous);
    }
    if (turn->result == TURN_DROPPED) {
        end_turn(improver, 0);
        return;
    }
    improver->entry =
        (struct journal_entry){.apply = publish, .done = on_published, .argument = improver};
    journal_submit(improver->journal, &improver->entry);
}

static void start_turn(struct improver *improver, const char *zone, double limit)
{
    snprintf(improver->last_taken, sizeof improver->last_taken, "%s", zone);
    tree_remove(&improver->failed, zone);
    improver->began = clock_monotonic();
    improver->turn = turn_create(journal_ledger(improver->journal), zone, &improver->solver, limit);
    improver->job = idle_job_start(improver->base, solve, improver->turn, on_solved, improver);
    if (improver->job)
        return;
    log_error("cannot start a thread to improve zone \"%s\": %s", zone, strerror(errno));
    end_turn(improver, RETRY);
}

static bool may_take(const struct improver *improver, const struct placement *placement)
{
    return cluster_owns(improver->cluster, placement->zone) &&
           !tree_has(&journal_ledger(improver->journal)->stale, placement->zone) &&
           tree_get(&improver->failed, placement->zone) != placement;
}

/* Goes on from the last zone taken, so that zones take turns. */
static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct improver *improver = argument;
    /* The end of a pause or of a turn sets the timer again. */
    if (improver->pauses || improver->turn)
        return;
    const struct tree *placements = &journal_ledger(improver->journal)->placements;
    struct tree_cursor at = tree_after(placements, improver->last_taken);
    for (size_t left = tree_count(placements); left; left--, tree_next(&at)) {
        if (!at.key)
            at = tree_first(placements);
        double limit = turn_find_limit(at.value, &improver->solver, improver->settings.limit);
        if (limit <= 0 || !may_take(improver, at.value))
            continue;
        if (!turn_must_wait(journal_ledger(improver->journal)->state, at.value)) {
            start_turn(improver, at.key, limit);
            return;
        }
        /* An outage may end without a solve, which would set the timer. */
        wake_unless_set(improver, RETRY);
    }
}

struct improver *improver_create(struct event_base *base, struct journal *journal,
                                 struct cluster *cluster, struct workers *workers)
{
    struct improver *improver = memory_allocate(1, sizeof *improver);
    improver->owner = pthread_self();
    improver->base = base;
    improver->journal = journal;
    improver->cluster = cluster;
    improver->workers = workers;
    improver->timer = evtimer_new(base, on_timer, improver);
    return improver;
}

void improver_configure(struct improver *improver, const struct improver_settings *settings,
                        const struct solver_settings *solver)
{
    ASSERT_THREAD(improver->owner);
    improver->settings = *settings;
    improver->solver = *solver;
    tree_clear(&improver->failed);
    cancel_turn(improver);
    wake_in(improver, settings->after);
}

void improver_pause(struct improver *improver)
{
    ASSERT_THREAD(improver->owner);
    improver->pauses++;
    cancel_turn(improver);
}

void improver_resume(struct improver *improver)
{
    ASSERT_THREAD(improver->owner);
    assert(improver->pauses > 0);
    improver->pauses--;
    wake_in(improver, improver->settings.after);
}

void improver_note_lease(struct improver *improver, const char *zone)
{
    const char *running = improver_get_zone(improver);
    if (running && strcmp(running, zone) == 0)
        cancel_turn(improver);
    wake_unless_set(improver, improver->settings.after);
}

void improver_free(struct improver *improver)
{
    assert(improver->pauses > 0 && (improver->job || !improver->turn));
    idle_job_free(improver->job);
    refcount_release(improver->turn);
    event_free(improver->timer);
    tree_clear(&improver->failed);
    free(improver);
}

struct improver_totals improver_get_totals(const struct improver *improver)
{
    ASSERT_THREAD(improver->owner);
    return improver->totals;
}

const char *improver_get_zone(const struct improver *improver)
{
    ASSERT_THREAD(improver->owner);
    return improver->turn ? improver->last_taken : NULL;
}
