/* The queue of reads that wait for this daemon to catch up with the shared store. */
#include "api/barrier.h"

#include "base/clock.h"
#include "base/memory.h"
#include "http/timer.h"

/* In seconds. While the store is unreachable a read still waits briefly, in case it is back. */
#define WAIT_WHILE_AWAY 0.2
#define LONGEST_WAIT 15.0

struct held_read {
    STAILQ_ENTRY(held_read) link;
    struct http_request *request;
    const struct http_route *route;
    uint64_t ticket;
    double since;
};

static struct held_read take_first(struct barrier *barrier)
{
    struct held_read *first = STAILQ_FIRST(&barrier->reads), read = *first;
    STAILQ_REMOVE_HEAD(&barrier->reads, link);
    free(first);
    return read;
}

static bool may_pass(const struct barrier *barrier, const struct held_read *read, double now)
{
    return membership_is_answered(cluster_get_membership(barrier->cluster), read->ticket) ||
           (cluster_get_failure(barrier->cluster) && now - read->since >= WAIT_WHILE_AWAY);
}

static void release(void *argument)
{
    struct barrier *barrier = argument;
    double now = clock_monotonic();
    for (const struct held_read *first; (first = STAILQ_FIRST(&barrier->reads));) {
        bool passes = may_pass(barrier, first, now);
        if (!passes && now - first->since < LONGEST_WAIT) {
            if (!evtimer_pending(barrier->timer, NULL))
                timer_start(barrier->timer, WAIT_WHILE_AWAY / 2);
            return;
        }
        struct held_read read = take_first(barrier);
        if (passes) {
            barrier->passed = read.ticket;
            read.route->handle(read.request, barrier->context);
        } else {
            http_reply_busy(read.request, "this daemon is still catching up with the database");
        }
    }
}

static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    release(argument);
}

void barrier_start(struct barrier *barrier, struct event_base *base, struct cluster *cluster,
                   void *context)
{
    *barrier = (struct barrier){.cluster = cluster,
                                .observer = {.progressed = release, .argument = barrier},
                                .context = context};
    STAILQ_INIT(&barrier->reads);
    if (!cluster_get_membership(cluster))
        return;
    barrier->timer = evtimer_new(base, on_timer, barrier);
    cluster_observe(cluster, &barrier->observer);
}

void barrier_pass(struct barrier *barrier, struct http_request *request,
                  const struct http_route *route)
{
    if (!barrier->timer) {
        route->handle(request, barrier->context);
        return;
    }
    struct held_read *read = memory_allocate(1, sizeof *read);
    *read = (struct held_read){.request = request,
                               .route = route,
                               .ticket = membership_ask(cluster_get_membership(barrier->cluster)),
                               .since = clock_monotonic()};
    STAILQ_INSERT_TAIL(&barrier->reads, read, link);
    if (!evtimer_pending(barrier->timer, NULL))
        timer_start(barrier->timer, WAIT_WHILE_AWAY / 2);
}

bool barrier_is_behind(const struct barrier *barrier)
{
    return barrier->passed &&
           (cluster_get_failure(barrier->cluster) ||
            !membership_is_reached(cluster_get_membership(barrier->cluster), barrier->passed));
}

void barrier_end(struct barrier *barrier)
{
    if (!barrier->timer)
        return;
    while (!STAILQ_EMPTY(&barrier->reads))
        http_reply_busy(take_first(barrier).request, "the server is stopping");
    event_free(barrier->timer);
    barrier->timer = NULL;
}
