/* Sums the solver's progress reports, and prints them as a trace or a redrawn line. */
#include "cli/solve_progress.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <time.h>

#include "base/clock.h"
#include "base/memory.h"
#include "cli/progress_line.h"

/* Also the wait before the first line, so that a quick solve shows none. */
#define REDRAW_NANOSECONDS 200000000L
#define NANOSECONDS 1000000000L

struct zone_figures {
    double utility, bound;
};

struct solve_progress {
    double began;
    bool trace, has_painter;
    pthread_t painter;
    pthread_mutex_t lock; /* for all below */
    pthread_cond_t stop;
    bool stopping;
    struct zone_figures *zones;
    struct zone_figures sum; /* of the finite bounds */
    size_t unbounded;        /* zones without one */
};

static struct zone_figures total(const struct solve_progress *progress)
{
    return (struct zone_figures){progress->sum.utility,
                                 progress->unbounded ? INFINITY : progress->sum.bound};
}

static void replace_figures(struct solve_progress *progress, struct zone_figures *zone,
                            struct zone_figures next)
{
    if (isfinite(zone->bound))
        progress->sum.bound -= zone->bound;
    else
        progress->unbounded--;
    if (isfinite(next.bound))
        progress->sum.bound += next.bound;
    else
        progress->unbounded++;
    progress->sum.utility = progress->sum.utility - zone->utility + next.utility;
    *zone = next;
}

static void take_report(void *context, size_t job, double utility, double bound)
{
    struct solve_progress *progress = context;
    pthread_mutex_lock(&progress->lock);
    struct zone_figures *zone = &progress->zones[job];
    bool changed = zone->utility != utility || zone->bound != bound;
    replace_figures(progress, zone, (struct zone_figures){utility, bound});
    if (changed && progress->trace) {
        struct zone_figures now = total(progress);
        fprintf(stderr, "%.6f %.12g %.12g\n", clock_monotonic() - progress->began, now.utility,
                now.bound);
    }
    pthread_mutex_unlock(&progress->lock);
}

static void draw(struct zone_figures now, double seconds)
{
    char line[120];
    if (isfinite(now.bound))
        snprintf(line, sizeof line, "utility %.7g  bound %.7g  gap %.2f%%  %.1f s", now.utility,
                 now.bound, now.bound > now.utility ? 100 * (1 - now.utility / now.bound) : 0,
                 seconds);
    else
        snprintf(line, sizeof line, "utility %.7g  no bound yet  %.1f s", now.utility, seconds);
    progress_line_draw(line);
}

/* False once it is time to stop. */
static bool await_redraw(struct solve_progress *progress, struct zone_figures *now)
{
    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    due.tv_nsec += REDRAW_NANOSECONDS;
    due.tv_sec += due.tv_nsec / NANOSECONDS;
    due.tv_nsec %= NANOSECONDS;
    pthread_mutex_lock(&progress->lock);
    while (!progress->stopping && !pthread_cond_timedwait(&progress->stop, &progress->lock, &due))
        continue;
    bool running = !progress->stopping;
    *now = total(progress);
    pthread_mutex_unlock(&progress->lock);
    return running;
}

/*
 * Redraws on its own thread, so that the time advances between reports and a stalled terminal does
 * not block the solver.
 */
static void *paint(void *context)
{
    struct solve_progress *progress = context;
    bool drawn = false;
    for (struct zone_figures now; await_redraw(progress, &now);) {
        drawn = !progress_line_is_in_background();
        if (drawn)
            draw(now, clock_monotonic() - progress->began);
    }
    if (drawn)
        progress_line_erase();
    return NULL;
}

struct solve_progress *solve_progress_start(size_t zone_count, bool trace,
                                            struct solver_observer *observer)
{
    struct solve_progress *progress = memory_allocate(1, sizeof *progress);
    progress->began = clock_monotonic();
    progress->trace = trace;
    progress->zones = memory_allocate(zone_count, sizeof *progress->zones);
    progress->unbounded = zone_count;
    for (size_t i = 0; i < zone_count; i++)
        progress->zones[i].bound = INFINITY;

    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&progress->stop, &attributes);
    pthread_condattr_destroy(&attributes);
    pthread_mutex_init(&progress->lock, NULL);

    progress->has_painter = !trace && progress_line_is_possible() &&
                            pthread_create(&progress->painter, NULL, paint, progress) == 0;
    if (trace || progress->has_painter)
        *observer = (struct solver_observer){.notify = take_report, .context = progress};
    return progress;
}

void solve_progress_stop(struct solve_progress *progress)
{
    pthread_mutex_lock(&progress->lock);
    progress->stopping = true;
    pthread_cond_signal(&progress->stop);
    pthread_mutex_unlock(&progress->lock);
    if (progress->has_painter)
        pthread_join(progress->painter, NULL);
    pthread_cond_destroy(&progress->stop);
    pthread_mutex_destroy(&progress->lock);
    free(progress->zones);
    free(progress);
}
