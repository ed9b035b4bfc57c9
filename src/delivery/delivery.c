/*
 * The push queue: each node's state, its attempts and their retries. A recipient is idle, queued,
 * in flight or pausing. The queues exist only to bound descriptors and the time spent in one turn
 * of the loop. Retries have a queue of their own and half of the slots at most, so that nodes known
 * to fail cannot keep the others waiting.
 */
#include "delivery/delivery.h"

#include <inttypes.h>
#include <search.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/resource.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "delivery/backoff.h"
#include "delivery/push_hosts.h"
#include "http/client.h"
#include "http/retry_after.h"
#include "http/timer.h"

#define STARTS_PER_TURN 32
#define MOST_IN_FLIGHT 16384
#define SIGNED_HEADERS 3

TAILQ_HEAD(queue, recipient);

struct recipient {
    char *node, *url;
    struct delivery *delivery;
    struct push_host *host;
    struct blob *body; /* of `offered`; NULL once that is accepted */
    uint64_t offered, sent, accepted;
    struct signature_id id; /* of `offered`, once it has been signed */
    unsigned attempts;
    char *last_error;

    struct queue *queue; /* while queued */
    TAILQ_ENTRY(recipient) link;
    struct http_call *call; /* while in flight */
    struct event *pause;
    double next_try;  /* while pausing */
    bool awaits_host; /* the pause is its host's */
    LIST_ENTRY(recipient) host_link;
};

struct delivery {
    pthread_t owner; /* the loop's thread */
    struct event_base *base;
    struct http_client *client;
    const struct signature_keys *keys;
    double timeout, retry_min, retry_max;
    size_t max_in_flight, retries_in_flight;
    delivery_accepted *accepted;
    void *argument;
    void *recipients; /* a tsearch() tree, by node */
    struct push_hosts hosts;
    struct queue fresh, retries;
    struct event *starter;
    struct random random;
    struct delivery_totals totals;
};

static int compare_recipients(const void *left, const void *right)
{
    return strcmp(((const struct recipient *)left)->node, ((const struct recipient *)right)->node);
}

static struct recipient *find(const struct delivery *delivery, const char *node)
{
    struct recipient key = {.node = (char *)node};
    struct recipient **found = tfind(&key, &delivery->recipients, compare_recipients);
    return found ? *found : NULL;
}

static void set_body(struct recipient *recipient, struct blob *body)
{
    struct delivery_totals *totals = &recipient->delivery->totals;
    totals->pending = totals->pending + (body != NULL) - (recipient->body != NULL);
    blob_retain(body);
    blob_release(recipient->body);
    recipient->body = body;
}

/* Takes over `error`. NULL ends a run of failures. */
static void set_error(struct recipient *recipient, char *error)
{
    struct delivery_totals *totals = &recipient->delivery->totals;
    totals->failing = totals->failing + (error != NULL) - (recipient->last_error != NULL);
    free(recipient->last_error);
    recipient->last_error = error;
    recipient->attempts = error ? recipient->attempts + 1 : 0;
}

static void enqueue(struct recipient *recipient)
{
    struct delivery *delivery = recipient->delivery;
    assert(recipient->body && !recipient->queue && !recipient->call && recipient->next_try == 0);
    recipient->queue = recipient->attempts ? &delivery->retries : &delivery->fresh;
    TAILQ_INSERT_TAIL(recipient->queue, recipient, link);
    timer_start(delivery->starter, 0);
}

static void dequeue(struct recipient *recipient)
{
    TAILQ_REMOVE(recipient->queue, recipient, link);
    recipient->queue = NULL;
}

static void free_slot(struct recipient *recipient)
{
    struct delivery *delivery = recipient->delivery;
    assert(recipient->call && delivery->totals.in_flight > 0);
    assert(recipient->attempts == 0 || delivery->retries_in_flight > 0);
    recipient->call = NULL;
    delivery->totals.in_flight--;
    delivery->retries_in_flight -= recipient->attempts > 0;
    timer_start(delivery->starter, 0);
}

static void start_pause(struct recipient *recipient, double seconds)
{
    recipient->next_try = clock_wall() + seconds;
    timer_start(recipient->pause, seconds);
}

static void await_host(struct recipient *recipient, double seconds)
{
    dequeue(recipient);
    recipient->awaits_host = true;
    LIST_INSERT_HEAD(&recipient->host->waiting, recipient, host_link);
    start_pause(recipient, seconds);
}

static void stop_awaiting_host(struct recipient *recipient)
{
    if (recipient->awaits_host)
        LIST_REMOVE(recipient, host_link);
    recipient->awaits_host = false;
}

static void on_pause_over(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct recipient *recipient = argument;
    stop_awaiting_host(recipient);
    recipient->next_try = 0;
    enqueue(recipient);
}

/* Returns the seconds for which the outcome pauses the host. */
static double note_host(struct recipient *recipient, const struct http_call_outcome *outcome)
{
    struct delivery *delivery = recipient->delivery;
    struct push_host *host = recipient->host;
    double now = clock_monotonic();
    if (!retry_after_applies(outcome->status)) {
        if (push_hosts_reopen(host, now))
            for (struct recipient *other = LIST_FIRST(&host->waiting); other;
                 other = LIST_NEXT(other, host_link))
                timer_start(other->pause, 0);
        return 0;
    }
    double seconds = outcome->retry_after;
    if (seconds <= 0 && now >= host->paused_until)
        seconds = backoff_pause(&delivery->random, host->pauses + 1, delivery->retry_min,
                                delivery->retry_max);
    push_hosts_pause(host, now, seconds);
    return host->paused_until - now;
}

static void note_failure(struct recipient *recipient, const struct http_call_outcome *outcome,
                         double host_pause)
{
    struct delivery *delivery = recipient->delivery;
    delivery->totals.failed++;
    set_error(recipient, outcome->error ? memory_copy_text(outcome->error)
                                        : memory_format("HTTP %d%s%s", outcome->status,
                                                        *outcome->body ? ": " : "", outcome->body));
    double pause = backoff_pause(&delivery->random, recipient->attempts, delivery->retry_min,
                                 delivery->retry_max);
    /* It returns after the host's other nodes, in case the refusal was for this one alone. */
    start_pause(recipient, fmax(pause, host_pause > 0 ? host_pause + delivery->retry_min : 0));
    log_write(recipient->attempts == 1 ? LOG_LEVEL_WARNING : LOG_LEVEL_DEBUG,
              "push of version %" PRIu64 " to node \"%s\" failed and will be retried: %s",
              recipient->sent, recipient->node, recipient->last_error);
}

static void note_success(struct recipient *recipient)
{
    struct delivery *delivery = recipient->delivery;
    log_write(recipient->attempts ? LOG_LEVEL_INFO : LOG_LEVEL_DEBUG,
              "node \"%s\" accepted version %" PRIu64, recipient->node, recipient->sent);
    delivery->totals.accepted++;
    set_error(recipient, NULL);
    assert(recipient->accepted <= recipient->sent && recipient->sent <= recipient->offered);
    recipient->accepted = recipient->sent;
    if (recipient->offered == recipient->sent)
        set_body(recipient, NULL);
    else
        enqueue(recipient);
    if (!delivery->accepted)
        return;
    /* A copy, as the callback may forget the node. */
    char *node = memory_copy_text(recipient->node);
    delivery->accepted(node, recipient->accepted, delivery->argument);
    free(node);
}

static void on_outcome(const struct http_call_outcome *outcome, void *argument)
{
    struct recipient *recipient = argument;
    free_slot(recipient);
    double host_pause = note_host(recipient, outcome);
    if (outcome->status / 100 == 2)
        note_success(recipient);
    else
        note_failure(recipient, outcome, host_pause);
}

/* Each attempt is signed anew, as receivers refuse an old timestamp. */
static void sign_push(struct recipient *recipient, char *headers[SIGNED_HEADERS])
{
    if (!recipient->id.text[0])
        recipient->id = signature_random_id();
    int64_t now = (int64_t)clock_wall();
    char *signature =
        signature_sign(recipient->delivery->keys, recipient->id.text, now, recipient->body);
    headers[0] = memory_format("webhook-id: %s", recipient->id.text);
    headers[1] = memory_format("webhook-timestamp: %" PRId64, now);
    headers[2] = memory_format("webhook-signature: %s", signature);
    free(signature);
}

static void start_push(struct recipient *recipient)
{
    assert(recipient->body && recipient->queue && !recipient->call);
    struct delivery *delivery = recipient->delivery;
    char *signing[SIGNED_HEADERS] = {NULL};
    if (delivery->keys)
        sign_push(recipient, signing);
    const char *const headers[] = {"Content-Type: application/json", signing[0], signing[1],
                                   signing[2], NULL};
    dequeue(recipient);
    delivery->totals.in_flight++;
    delivery->retries_in_flight += recipient->attempts > 0;
    recipient->sent = recipient->offered;
    struct http_post post = {.url = recipient->url,
                             .headers = headers,
                             .body = recipient->body,
                             .timeout = delivery->timeout,
                             .done = on_outcome,
                             .argument = recipient};
    recipient->call = http_client_post(delivery->client, &post);
    for (size_t i = 0; i < SIGNED_HEADERS; i++)
        free(signing[i]);
}

static struct recipient *choose_next(const struct delivery *delivery)
{
    if (delivery->totals.in_flight >= delivery->max_in_flight)
        return NULL;
    if (!TAILQ_EMPTY(&delivery->retries) &&
        2 * delivery->retries_in_flight < delivery->max_in_flight)
        return TAILQ_FIRST(&delivery->retries);
    return TAILQ_FIRST(&delivery->fresh);
}

static void on_starter(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct delivery *delivery = argument;
    for (int started = 0; started < STARTS_PER_TURN; started++) {
        struct recipient *recipient = choose_next(delivery);
        if (!recipient)
            return;
        double wait = push_hosts_admit(recipient->host, clock_monotonic());
        if (wait > 0)
            await_host(recipient, wait);
        else
            start_push(recipient);
    }
    timer_start(delivery->starter, 0);
}

static size_t count_spare_descriptors(void)
{
    struct rlimit limit = {.rlim_cur = 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    return limit.rlim_cur / 2 < MOST_IN_FLIGHT ? limit.rlim_cur / 2 : MOST_IN_FLIGHT;
}

struct delivery *delivery_create(struct event_base *base, const struct delivery_settings *settings,
                                 delivery_accepted *accepted, void *argument)
{
    struct delivery *delivery = memory_allocate(1, sizeof *delivery);
    *delivery = (struct delivery){
        .owner = pthread_self(),
        .base = base,
        .client = http_client_create(base, &settings->allow),
        .keys = refcount_retain(settings->keys),
        .timeout = settings->timeout,
        .retry_min = settings->retry_min,
        .retry_max = settings->retry_max,
        .max_in_flight =
            settings->max_in_flight ? settings->max_in_flight : count_spare_descriptors(),
        .accepted = accepted,
        .argument = argument,
        .starter = evtimer_new(base, on_starter, delivery),
        .random = {(uint64_t)(clock_wall() * 1e6)},
    };
    http_client_trust(delivery->client, settings->ca_file);
    TAILQ_INIT(&delivery->fresh);
    TAILQ_INIT(&delivery->retries);
    return delivery;
}

void delivery_confine(struct delivery *delivery, struct cutoff *cutoff)
{
    ASSERT_THREAD(delivery->owner);
    http_client_confine(delivery->client, cutoff);
}

static void end_pause(const void *entry, VISIT visit, int depth)
{
    (void)depth;
    struct recipient *recipient = *(struct recipient *const *)entry;
    push_hosts_reset(recipient->host);
    if ((visit == leaf || visit == postorder) && recipient->next_try > 0)
        timer_start(recipient->pause, 0);
}

void delivery_configure(struct delivery *delivery, const struct delivery_settings *settings)
{
    ASSERT_THREAD(delivery->owner);
    const struct signature_keys *replaced = delivery->keys;
    delivery->keys = refcount_retain(settings->keys);
    refcount_release(replaced);
    delivery->timeout = settings->timeout;
    delivery->retry_min = settings->retry_min;
    delivery->retry_max = settings->retry_max;
    http_client_allow(delivery->client, &settings->allow);
    http_client_trust(delivery->client, settings->ca_file);
    twalk(delivery->recipients, end_pause);
}

static struct recipient *add_recipient(struct delivery *delivery, const char *node, const char *url)
{
    struct recipient *recipient = memory_allocate(1, sizeof *recipient);
    recipient->node = memory_copy_text(node);
    recipient->url = memory_copy_text(url);
    recipient->delivery = delivery;
    recipient->host = push_hosts_join(&delivery->hosts, url);
    recipient->pause = evtimer_new(delivery->base, on_pause_over, recipient);
    if (!tsearch(recipient, &delivery->recipients, compare_recipients))
        abort(); /* out of memory */
    return recipient;
}

static void free_recipient(void *argument)
{
    struct recipient *recipient = argument;
    if (recipient->queue)
        dequeue(recipient);
    if (recipient->call) {
        http_call_cancel(recipient->call);
        free_slot(recipient);
    }
    set_body(recipient, NULL);
    set_error(recipient, NULL);
    stop_awaiting_host(recipient);
    push_hosts_leave(&recipient->delivery->hosts, recipient->host);
    event_free(recipient->pause);
    free(recipient->node);
    free(recipient->url);
    free(recipient);
}

void delivery_free(struct delivery *delivery)
{
    if (!delivery)
        return;
    ASSERT_THREAD(delivery->owner);
    tdestroy(delivery->recipients, free_recipient);
    assert(!delivery->totals.pending && !delivery->totals.in_flight && !delivery->totals.failing);
    http_client_free(delivery->client);
    event_free(delivery->starter);
    refcount_release(delivery->keys);
    free(delivery);
}

void delivery_offer(struct delivery *delivery, const char *node, const char *url, uint64_t version,
                    struct blob *body)
{
    ASSERT_THREAD(delivery->owner);
    struct recipient *recipient = find(delivery, node);
    if (!recipient || strcmp(recipient->url, url) != 0) {
        delivery_forget(delivery, node);
        recipient = add_recipient(delivery, node, url);
    } else if (version <= recipient->offered) {
        if (version == recipient->offered && recipient->body)
            set_body(recipient, body);
        return;
    }
    bool idle = !recipient->body;
    recipient->offered = version;
    recipient->id.text[0] = '\0';
    set_body(recipient, body);
    if (idle)
        enqueue(recipient);
}

void delivery_forget(struct delivery *delivery, const char *node)
{
    ASSERT_THREAD(delivery->owner);
    struct recipient *recipient = find(delivery, node);
    if (!recipient)
        return;
    tdelete(recipient, &delivery->recipients, compare_recipients);
    free_recipient(recipient);
}

bool delivery_get_state(const struct delivery *delivery, const char *node,
                        struct delivery_state *state)
{
    ASSERT_THREAD(delivery->owner);
    const struct recipient *recipient = find(delivery, node);
    if (!recipient)
        return false;
    *state = (struct delivery_state){.offered = recipient->offered,
                                     .accepted = recipient->accepted,
                                     .in_flight = recipient->call != NULL,
                                     .attempts = recipient->attempts,
                                     .last_error = recipient->last_error,
                                     .next_try = recipient->next_try};
    if (recipient->awaits_host && !state->last_error)
        state->last_error = "its host has asked for a pause";
    return true;
}

struct delivery_totals delivery_get_totals(const struct delivery *delivery)
{
    ASSERT_THREAD(delivery->owner);
    return delivery->totals;
}
