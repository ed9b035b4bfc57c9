/*
 * A zone has at most one refresh under way, and rests after it for some times as long as it took.
 * So under churn commits are taken together, and one busy zone leaves the thread to the others. It
 * rests longer while all zones together have more news than the loop should spend time on sending.
 */
#include "api/route_feed.h"

#include <math.h>

#include "api/poll.h"
#include "api/reply.h"
#include "base/clock.h"
#include "base/invariant.h"
#include "base/memory.h"
#include "http/timer.h"

#define LEAST_REST 0.02
#define LONGEST_REST 5.0
#define REST_FACTOR 3
#define NEWS_A_SECOND 2000.0
#define BURST_SECONDS 1.0
#define SWEEP_SECONDS 60.0
/* No poll is still open by then. */
#define FORGET_SECONDS (HTTP_MAX_WAIT + SWEEP_SECONDS)

struct route_waiter {
    struct http_request *request;
    void (*resume)(struct api *api, struct http_request *request);
};

struct route_waiters {
    struct route_waiter *list;
    size_t count, reserved;
};

struct route_zone {
    struct refcount refcount;
    struct route_feed *feed;
    char *name;
    const struct route_map *map;  /* NULL before the first refresh */
    struct tree followers;        /* node -> struct route_follower */
    struct route_waiters waiters; /* for the next refresh */
    struct event *timer;
    bool is_stale;      /* since the last refresh started */
    bool is_refreshing; /* so the worker is reading the followers' present views */
    double rests_until;
};

struct route_feed {
    struct api *api;
    struct event_base *base;
    struct workers *worker;
    struct event *sweep;
    struct tree zones;  /* name -> struct route_zone */
    double paced_until; /* when the news so far would have gone out at the steady rate */
    bool is_ending;
};

struct route_refresh {
    struct route_zone *zone;
    const struct ledger *ledger;
    struct route_source source;
    struct route_waiters waiters;
    const struct route_map *map;
    uint64_t *tags; /* in the order of the followers */
    double seconds;
};

struct route_source route_feed_get_source(const struct api *api, const struct ledger *ledger,
                                          const char *zone)
{
    return (struct route_source){ledger->state, &ledger->plans, zone, api->untrusted_serve_viewers};
}

void route_feed_set_view(struct route_view *view, const struct route_view *from)
{
    const struct route_map *old = view->map;
    *view = from ? *from : (struct route_view){0};
    refcount_retain(view->map);
    refcount_release(old);
}

static void finish_follower(void *object)
{
    struct route_follower *follower = object;
    refcount_release(follower->present.map);
    refcount_release(follower->sent.map);
    refcount_release(follower->before_sent.map);
}

static struct route_follower *find_follower(const struct route_zone *zone, const char *node)
{
    return zone ? (struct route_follower *)tree_get(&zone->followers, node) : NULL;
}

static struct route_zone *find_zone(const struct route_feed *feed, const char *name)
{
    return (struct route_zone *)tree_get(&feed->zones, name);
}

struct route_follower *route_feed_find(struct route_feed *feed, const struct node *node)
{
    struct route_follower *follower = find_follower(find_zone(feed, node->zone), node->id);
    if (!follower || !follower->present.map)
        return NULL;
    follower->asked = clock_monotonic();
    return follower;
}

/* Refreshing. */

static void refresh_zone(void *argument)
{
    struct route_refresh *refresh = argument;
    const struct route_zone *zone = refresh->zone;
    double start = clock_monotonic();
    refresh->map = route_map_create(&refresh->source, zone->map);
    refresh->tags = memory_allocate(tree_count(&zone->followers), sizeof *refresh->tags);
    uint64_t *tag = refresh->tags;
    for (struct tree_cursor at = tree_first(&zone->followers); at.key; tree_next(&at), tag++)
        if (route_map_find_asker(refresh->map, at.key).id)
            *tag = route_view_make_tag(at.key, refresh->map,
                                       &((const struct route_follower *)at.value)->present);
    refcount_release(refresh->ledger);
    refresh->seconds = clock_monotonic() - start;
}

/* Returns whether its polls should wake. */
static bool advance_follower(struct route_follower *follower, const struct route_view *view)
{
    bool has_news = follower->present.map && follower->present.tag != view->tag;
    route_feed_set_view(&follower->present, view);
    /* The same routes in a newer map let the older one go. */
    if (follower->sent.map && follower->sent.tag == view->tag)
        route_feed_set_view(&follower->sent, view);
    return has_news;
}

/* Returns how many have news. */
static size_t advance_followers(struct route_zone *zone, const uint64_t *tag)
{
    size_t count = 0;
    struct tree followers = tree_copy(&zone->followers);
    for (struct tree_cursor at = tree_first(&followers); at.key; tree_next(&at), tag++) {
        bool has_left = !route_map_find_asker(zone->map, at.key).id;
        if (has_left)
            tree_remove(&zone->followers, at.key);
        if (has_left || advance_follower((struct route_follower *)at.value,
                                         &(struct route_view){zone->map, *tag})) {
            poll_wake(zone->feed->api, poll_name_routes(at.key).key);
            count++;
        }
    }
    tree_clear(&followers);
    return count;
}

static void start_rest(struct route_zone *zone, double seconds, size_t news)
{
    struct route_feed *feed = zone->feed;
    double now = clock_monotonic();
    feed->paced_until = fmax(feed->paced_until, now) + (double)news / NEWS_A_SECOND;
    feed->paced_until = fmin(feed->paced_until, now + BURST_SECONDS + LONGEST_REST);
    double for_news = news ? feed->paced_until - BURST_SECONDS - now : 0;
    zone->rests_until =
        now + fmin(fmax(LEAST_REST + REST_FACTOR * seconds, for_news), LONGEST_REST);
}

static void schedule(struct route_zone *zone)
{
    if ((zone->is_stale || zone->waiters.count) && !zone->is_refreshing && !zone->feed->is_ending &&
        !evtimer_pending(zone->timer, NULL))
        timer_start(zone->timer, zone->rests_until - clock_monotonic());
}

static void on_refreshed(void *argument)
{
    struct route_refresh *refresh = argument;
    struct route_zone *zone = refresh->zone;
    refcount_release(zone->map);
    zone->map = refresh->map;
    start_rest(zone, refresh->seconds, advance_followers(zone, refresh->tags));
    zone->is_refreshing = false;
    for (size_t i = 0; i < refresh->waiters.count; i++)
        refresh->waiters.list[i].resume(zone->feed->api, refresh->waiters.list[i].request);
    schedule(zone);
    free(refresh->waiters.list);
    free(refresh->tags);
    free(refresh);
}

static void add_follower(struct route_zone *zone, const char *node)
{
    if (find_follower(zone, node))
        return;
    struct route_follower *follower = refcount_create(sizeof *follower, finish_follower);
    follower->asked = clock_monotonic();
    tree_put(&zone->followers, node, follower);
    refcount_release(follower);
}

static void start_refresh(evutil_socket_t socket, short events, void *argument)
{
    (void)socket, (void)events;
    struct route_zone *zone = argument;
    const struct api *api = zone->feed->api;
    for (size_t i = 0; i < zone->waiters.count; i++)
        add_follower(zone, http_request_parameter(zone->waiters.list[i].request, 0));
    struct route_refresh *refresh = memory_allocate(1, sizeof *refresh);
    refresh->zone = zone;
    refresh->ledger = refcount_retain(journal_ledger(api->journal));
    refresh->source = route_feed_get_source(api, refresh->ledger, zone->name);
    refresh->waiters = zone->waiters;
    zone->waiters = (struct route_waiters){0};
    zone->is_stale = false;
    zone->is_refreshing = true;
    workers_submit(zone->feed->worker, refresh_zone, on_refreshed, refresh);
}

/* Zones. */

static void finish_zone(void *object)
{
    struct route_zone *zone = object;
    for (size_t i = 0; i < zone->waiters.count; i++)
        http_reply_busy(zone->waiters.list[i].request, "the daemon is stopping");
    free(zone->waiters.list);
    event_free(zone->timer);
    tree_clear(&zone->followers);
    refcount_release(zone->map);
    free(zone->name);
}

static struct route_zone *add_zone(struct route_feed *feed, const char *name)
{
    struct route_zone *zone = refcount_create(sizeof *zone, finish_zone);
    zone->feed = feed;
    zone->name = memory_copy_text(name);
    zone->timer = evtimer_new(feed->base, start_refresh, zone);
    tree_put(&feed->zones, name, zone);
    refcount_release(zone);
    return zone;
}

void route_feed_await(struct route_feed *feed, struct http_request *request,
                      void (*resume)(struct api *api, struct http_request *request))
{
    ASSERT_THREAD(feed->api->thread);
    const struct node *node =
        state_node(journal_ledger(feed->api->journal)->state, http_request_parameter(request, 0));
    struct route_zone *zone = find_zone(feed, node->zone);
    if (!zone)
        zone = add_zone(feed, node->zone);
    if (route_feed_find(feed, node) && !zone->is_stale && !zone->is_refreshing) {
        resume(feed->api, request);
        return;
    }
    struct route_waiters *waiters = &zone->waiters;
    waiters->list = memory_reserve(waiters->list, &waiters->reserved, waiters->count + 1,
                                   sizeof *waiters->list);
    waiters->list[waiters->count++] = (struct route_waiter){request, resume};
    schedule(zone);
}

static void mark_stale(struct route_zone *zone)
{
    if (!zone || zone->is_stale)
        return;
    zone->is_stale = true;
    schedule(zone);
}

static void mark_all_stale(struct route_feed *feed)
{
    for (struct tree_cursor at = tree_first(&feed->zones); at.key; tree_next(&at))
        mark_stale((struct route_zone *)at.value);
}

static void mark_zone_of(struct route_feed *feed, const struct state *state, const char *id)
{
    const struct node *node = state_node(state, id);
    if (node)
        mark_stale(find_zone(feed, node->zone));
}

void route_feed_note_commit(struct route_feed *feed, const struct draft *draft)
{
    if (!feed || !tree_count(&feed->zones))
        return;
    /* Finding a content's zones would take the loop longer than it takes the worker to look. */
    if (tree_count(&draft->touched[DRAFT_CONTENTS])) {
        mark_all_stale(feed);
        return;
    }
    struct route_source before = route_feed_get_source(feed->api, draft->base, NULL);
    struct route_source after = route_feed_get_source(feed->api, draft->ledger, NULL);
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_NODES]); at.key; tree_next(&at)) {
        if (!route_map_differs(&before, &after, at.key))
            continue;
        mark_zone_of(feed, before.state, at.key);
        mark_zone_of(feed, after.state, at.key);
    }
}

void route_feed_note_settings(struct route_feed *feed)
{
    mark_all_stale(feed);
}

static void forget_followers(struct route_zone *zone, double before)
{
    struct tree followers = tree_copy(&zone->followers);
    for (struct tree_cursor at = tree_first(&followers); at.key; tree_next(&at))
        if (((const struct route_follower *)at.value)->asked < before)
            tree_remove(&zone->followers, at.key);
    tree_clear(&followers);
}

static void sweep_zones(evutil_socket_t socket, short events, void *argument)
{
    (void)socket, (void)events;
    struct route_feed *feed = argument;
    struct tree zones = tree_copy(&feed->zones);
    for (struct tree_cursor at = tree_first(&zones); at.key; tree_next(&at)) {
        struct route_zone *zone = (struct route_zone *)at.value;
        if (zone->is_refreshing)
            continue;
        forget_followers(zone, clock_monotonic() - FORGET_SECONDS);
        if (!tree_count(&zone->followers) && !zone->waiters.count)
            tree_remove(&feed->zones, at.key);
    }
    tree_clear(&zones);
}

struct route_feed *route_feed_create(struct api *api, struct event_base *base)
{
    struct workers *worker = workers_create(base, 1);
    if (!worker)
        return NULL;
    struct route_feed *feed = memory_allocate(1, sizeof *feed);
    *feed = (struct route_feed){.api = api, .base = base, .worker = worker};
    feed->sweep = event_new(base, -1, EV_PERSIST, sweep_zones, feed);
    timer_start(feed->sweep, SWEEP_SECONDS);
    return feed;
}

void route_feed_free(struct route_feed *feed)
{
    if (!feed)
        return;
    feed->is_ending = true;
    workers_free(feed->worker);
    event_free(feed->sweep);
    tree_clear(&feed->zones);
    free(feed);
}
