/* A short list under a lock: only neighbours that have failed lately are in it. */
#include "agent/serve/health.h"

#include <math.h>
#include <pthread.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"

/* In seconds. */
#define FIRST_PAUSE 1.0
#define LONGEST_PAUSE 120.0     /* before the first probe */
#define LONGEST_PROBE_PAUSE 4.0 /* between probes */
#define FORGIVEN_AFTER 120.0    /* of being well */
#define UNWANTED_AFTER 600.0    /* without a request for it, after which probes stop */
#define FORGOTTEN_AFTER 86400.0

struct health_record {
    char *serve_url, *url;
    enum {
        HEALTH_WELL,
        HEALTH_PASSED_OVER,
        HEALTH_PROBED
    } state;
    double pause, probe_pause; /* the next of each */
    double due;                /* of the next probe */
    double well_since, wanted_at;
};

struct health {
    pthread_mutex_t lock;
    struct health_record *records;
    size_t count, capacity;
};

struct health *health_create(void)
{
    struct health *health = memory_allocate(1, sizeof *health);
    pthread_mutex_init(&health->lock, NULL);
    return health;
}

static void forget(struct health *health, size_t index)
{
    free(health->records[index].serve_url);
    free(health->records[index].url);
    health->records[index] = health->records[--health->count];
}

void health_free(struct health *health)
{
    while (health->count)
        forget(health, health->count - 1);
    pthread_mutex_destroy(&health->lock);
    free(health->records);
    free(health);
}

static struct health_record *find(struct health *health, const char *serve_url)
{
    for (size_t i = 0; i < health->count; i++)
        if (strcmp(health->records[i].serve_url, serve_url) == 0)
            return &health->records[i];
    return NULL;
}

bool health_is_usable(struct health *health, const char *serve_url)
{
    pthread_mutex_lock(&health->lock);
    struct health_record *record = find(health, serve_url);
    bool is_usable = !record || record->state == HEALTH_WELL;
    if (record)
        record->wanted_at = clock_monotonic();
    pthread_mutex_unlock(&health->lock);
    return is_usable;
}

static struct health_record *add(struct health *health, const char *serve_url)
{
    health->records = memory_reserve(health->records, &health->capacity, health->count + 1,
                                     sizeof *health->records);
    struct health_record *record = &health->records[health->count++];
    *record =
        (struct health_record){.serve_url = memory_copy_text(serve_url), .pause = FIRST_PAUSE};
    return record;
}

void health_note_failure(struct health *health, const char *serve_url, const char *url,
                         const char *cause)
{
    pthread_mutex_lock(&health->lock);
    struct health_record *record = find(health, serve_url);
    if (!record)
        record = add(health, serve_url);
    /* Requests that were under way together count as one failure. */
    bool is_news = record->state == HEALTH_WELL;
    if (is_news) {
        free(record->url);
        record->url = memory_copy_text(url);
        record->state = HEALTH_PASSED_OVER;
        record->wanted_at = clock_monotonic();
        record->due = record->wanted_at + record->pause;
        record->pause = fmin(2 * record->pause, LONGEST_PAUSE);
        record->probe_pause = FIRST_PAUSE;
    }
    pthread_mutex_unlock(&health->lock);
    if (is_news)
        log_warning("passing over the neighbour %s: %s", text_conceal(serve_url), cause);
}

static void forget_old_failures(struct health *health, double now)
{
    for (size_t i = health->count; i--;) {
        const struct health_record *record = &health->records[i];
        if (record->state == HEALTH_WELL ? now - record->well_since > FORGIVEN_AFTER
                                         : now - record->wanted_at > FORGOTTEN_AFTER)
            forget(health, i);
    }
}

bool health_take_probe(struct health *health, char **serve_url, char **url)
{
    double now = clock_monotonic();
    bool is_due = false;
    pthread_mutex_lock(&health->lock);
    forget_old_failures(health, now);
    for (size_t i = 0; i < health->count && !is_due; i++) {
        struct health_record *record = &health->records[i];
        is_due = record->state == HEALTH_PASSED_OVER && now >= record->due &&
                 now - record->wanted_at < UNWANTED_AFTER;
        if (is_due) {
            record->state = HEALTH_PROBED;
            *serve_url = memory_copy_text(record->serve_url);
            *url = memory_copy_text(record->url);
        }
    }
    pthread_mutex_unlock(&health->lock);
    return is_due;
}

void health_note_probe(struct health *health, const char *serve_url, bool is_well)
{
    pthread_mutex_lock(&health->lock);
    struct health_record *record = find(health, serve_url);
    if (record && is_well) {
        record->state = HEALTH_WELL;
        record->well_since = clock_monotonic();
    } else if (record) {
        record->state = HEALTH_PASSED_OVER;
        record->due = clock_monotonic() + record->probe_pause;
        record->probe_pause = fmin(2 * record->probe_pause, LONGEST_PROBE_PAUSE);
    }
    pthread_mutex_unlock(&health->lock);
    if (is_well)
        log_info("the neighbour %s answers again", text_conceal(serve_url));
}
