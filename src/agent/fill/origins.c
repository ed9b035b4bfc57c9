/* A circuit breaker for each origin. A catalogue has few, so none is ever forgotten. */
#include "agent/fill/origins.h"

#include <assert.h>
#include <pthread.h>
#include <search.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/url.h"
#include "delivery/backoff.h"
#include "http/retry_after.h"

#define FIRST_PAUSE 1.0
#define LAST_PAUSE 60.0
#define SILENT_SECONDS 1.0

struct origin_state {
    char *name;
    pthread_mutex_t lock; /* for all below */
    unsigned pauses;      /* in a row; 0 while it is not paused */
    double paused_at, paused_until;
    bool has_probe; /* under way */
    char cause[ORIGINS_CAUSE_SIZE];
    unsigned visits, receiving;
    double visited_since, heard_at;
    bool refuses_cors;
    struct random random;
};

struct origins {
    pthread_mutex_t lock;
    void *states; /* a tsearch() tree, by name */
};

struct origins *origins_create(void)
{
    struct origins *origins = memory_allocate(1, sizeof *origins);
    pthread_mutex_init(&origins->lock, NULL);
    return origins;
}

static void free_state(void *argument)
{
    struct origin_state *origin = argument;
    assert(!origin->visits);
    pthread_mutex_destroy(&origin->lock);
    free(origin->name);
    free(origin);
}

void origins_free(struct origins *origins)
{
    tdestroy(origins->states, free_state);
    pthread_mutex_destroy(&origins->lock);
    free(origins);
}

static int compare_states(const void *left, const void *right)
{
    return strcmp(((const struct origin_state *)left)->name,
                  ((const struct origin_state *)right)->name);
}

static struct origin_state *add_state(struct origins *origins, const char *name)
{
    struct origin_state *origin = memory_allocate(1, sizeof *origin);
    origin->name = memory_copy_text(name);
    origin->heard_at = -INFINITY;
    origin->random = (struct random){(uint64_t)(clock_wall() * 1e6) ^ (uint64_t)getpid()};
    pthread_mutex_init(&origin->lock, NULL);
    if (!tsearch(origin, &origins->states, compare_states))
        abort(); /* out of memory */
    return origin;
}

struct origin_state *origins_find(struct origins *origins, const char *url)
{
    char *name = url_format_origin(url);
    struct origin_state key = {.name = name ? name : memory_copy_text("")};
    pthread_mutex_lock(&origins->lock);
    struct origin_state **found = tfind(&key, &origins->states, compare_states);
    struct origin_state *origin = found ? *found : add_state(origins, key.name);
    pthread_mutex_unlock(&origins->lock);
    free(key.name);
    return origin;
}

static bool awaits_probe(const struct origin_state *origin, double now)
{
    return origin->pauses && !origin->has_probe && now >= origin->paused_until;
}

struct origin_view origins_view(struct origin_state *origin)
{
    pthread_mutex_lock(&origin->lock);
    double now = clock_monotonic();
    bool is_answering = origin->receiving || now - origin->heard_at < SILENT_SECONDS;
    struct origin_view view = {.is_paused = origin->pauses > 0,
                               .awaits_probe = awaits_probe(origin, now),
                               .paused_for = origin->pauses ? now - origin->paused_at : 0,
                               .is_silent = origin->visits && !is_answering &&
                                            now - origin->visited_since >= SILENT_SECONDS,
                               .is_answering = is_answering};
    memcpy(view.cause, origin->cause, sizeof view.cause);
    pthread_mutex_unlock(&origin->lock);
    return view;
}

bool origins_enter(struct origin_state *origin, struct origin_visit *visit, struct error *error)
{
    pthread_mutex_lock(&origin->lock);
    double now = clock_monotonic();
    *visit = (struct origin_visit){origin, awaits_probe(origin, now), now};
    bool is_admitted = !origin->pauses || visit->is_probe;
    origin->has_probe |= visit->is_probe;
    if (!is_admitted)
        error_set(error, ERROR_SYSTEM, "%s", origin->cause);
    else if (!origin->visits++)
        origin->visited_since = now;
    pthread_mutex_unlock(&origin->lock);
    return is_admitted;
}

static void end_probe(struct origin_visit *visit)
{
    if (visit->is_probe)
        visit->origin->has_probe = false;
    visit->is_probe = false;
}

void origins_leave(struct origin_visit *visit)
{
    pthread_mutex_lock(&visit->origin->lock);
    assert(visit->origin->visits > 0);
    end_probe(visit);
    visit->origin->visits--;
    pthread_mutex_unlock(&visit->origin->lock);
}

/* Requests that were under way when a pause began fail with it, and do not double it. */
static void pause_origin(struct origin_visit *visit, double asked, const char *cause)
{
    struct origin_state *origin = visit->origin;
    double now = clock_monotonic(), seconds = asked;
    if (!origin->pauses)
        origin->paused_at = now;
    if (!origin->pauses || visit->is_probe) {
        origin->pauses++;
        if (seconds <= 0)
            seconds = backoff_pause(&origin->random, origin->pauses, FIRST_PAUSE, LAST_PAUSE);
        log_write(origin->pauses == 1 ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
                  "pausing the origin %s for %.1fs: %s", origin->name, seconds, cause);
        snprintf(origin->cause, sizeof origin->cause, "paused (%s)", cause);
    }
    origin->paused_until = fmax(origin->paused_until, now + seconds);
}

void origins_note_reply(struct origin_visit *visit, int status, double retry_after)
{
    struct origin_state *origin = visit->origin;
    pthread_mutex_lock(&origin->lock);
    visit->heard_at = origin->heard_at = clock_monotonic();
    if (retry_after_applies(status)) {
        char cause[32];
        snprintf(cause, sizeof cause, "HTTP %d", status);
        pause_origin(visit, retry_after, cause);
    } else if (visit->is_probe && visit->heard_at >= origin->paused_until) {
        origin->pauses = 0;
        log_info("the origin %s answers again", origin->name);
    }
    end_probe(visit);
    pthread_mutex_unlock(&origin->lock);
}

void origins_note_failure(struct origin_visit *visit, const char *cause)
{
    struct origin_state *origin = visit->origin;
    pthread_mutex_lock(&origin->lock);
    /* If it has answered others meanwhile, the fault is this file's alone. */
    bool has_answered = origin->receiving || origin->heard_at > visit->heard_at;
    if (visit->is_probe || !has_answered)
        pause_origin(visit, 0, cause);
    end_probe(visit);
    pthread_mutex_unlock(&origin->lock);
}

void origins_begin_receiving(struct origin_visit *visit)
{
    pthread_mutex_lock(&visit->origin->lock);
    visit->origin->receiving++;
    pthread_mutex_unlock(&visit->origin->lock);
}

void origins_end_receiving(struct origin_visit *visit)
{
    pthread_mutex_lock(&visit->origin->lock);
    assert(visit->origin->receiving > 0);
    visit->origin->receiving--;
    visit->heard_at = visit->origin->heard_at = clock_monotonic();
    pthread_mutex_unlock(&visit->origin->lock);
}

bool origins_refuses_cors(struct origin_state *origin)
{
    pthread_mutex_lock(&origin->lock);
    bool refuses = origin->refuses_cors;
    pthread_mutex_unlock(&origin->lock);
    return refuses;
}

void origins_note_cors_refusal(struct origin_state *origin)
{
    pthread_mutex_lock(&origin->lock);
    if (!origin->refuses_cors)
        log_info("the origin %s refuses the header Origin, so it gets none", origin->name);
    origin->refuses_cors = true;
    pthread_mutex_unlock(&origin->lock);
}
