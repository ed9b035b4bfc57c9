/* Asks for deltas, and for the whole table whenever a reply leaves a doubt. */
#include "agent/serve/route_poller.h"

#include <math.h>

#include "agent/channel.h"
#include "agent/serve/saved_routes.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/blocking.h"

#define POLL_SECONDS 30
#define REGISTRATION_CHECK_SECONDS 0.02
#define STATUS_DELTA 226
/* Changes are taken at once, but over any long time no more than one in this many seconds. */
#define PACE_SECONDS 0.25
#define BURST_POLLS 20
/* The pause after a 404 doubles up to this. A daemon from before routes gives nothing else. */
#define LONGEST_ABSENCE 300.0
#define FIRST_SAVE_SECONDS 1.0
#define SAVE_SECONDS 60.0

struct route_poller {
    struct channel channel;
    struct route_edition held;
    struct route_reader reader;
    double paced_until; /* when the polls so far would have been made at the steady pace */
    double absence;     /* the last pause after a 404 in a row, or 0 */
    bool is_unsaved;
    double save_at, save_pause;
};

static void restart_reader(void *context)
{
    struct route_poller *poller = context;
    route_reader_clear(&poller->reader);
    route_reader_start(&poller->reader, &poller->held);
}

static void feed_reader(const char *bytes, size_t length, void *context)
{
    route_reader_feed(&((struct route_poller *)context)->reader, (struct text){bytes, length});
}

static void hold_edition(struct route_poller *poller, const struct route_edition *edition)
{
    refcount_release(poller->held.table);
    poller->held = *edition;
    routes_set_table(poller->channel.link->routes, edition->table);
    log_debug("routes %s, for %zu contents", edition->tag, tree_count(&edition->table->entries));
}

static void pause_for(const struct route_poller *poller, double seconds)
{
    blocking_pause(seconds, &poller->channel.link->stopping);
}

static void take_routes(struct route_poller *poller)
{
    struct channel *channel = &poller->channel;
    struct route_edition read;
    struct error error;
    if (!route_reader_finish(&poller->reader, channel->link->settings->node, &read, &error)) {
        poller->held.tag[0] = '\0';
        char *problem = memory_format("%s %s", error.pointer, error.detail);
        channel_back_off(channel, LONGEST_ABSENCE, "read the routes", problem + !error.pointer[0]);
        free(problem);
        return;
    }
    hold_edition(poller, &read);
    poller->is_unsaved = true;
    channel->failures = 0;
    double now = clock_monotonic();
    poller->paced_until = fmax(poller->paced_until, now) + PACE_SECONDS;
    pause_for(poller, poller->paced_until - BURST_POLLS * PACE_SECONDS - now);
}

/* Either the daemon has no such route, or it has lost the node, which then registers again. */
static void wait_for_route(struct route_poller *poller)
{
    const struct link *link = poller->channel.link;
    log_debug("the daemon has no routes for this node");
    poller->absence = fmin(poller->absence ? 2 * poller->absence : 1, LONGEST_ABSENCE);
    double until = clock_monotonic() + poller->absence;
    while (clock_monotonic() < until && link->registered && !link->stopping)
        pause_for(poller, 10 * REGISTRATION_CHECK_SECONDS);
}

/* The wait ends when a save is due. */
static int choose_wait(const struct route_poller *poller)
{
    double until_save = ceil(poller->save_at - clock_monotonic());
    return poller->is_unsaved ? (int)fmin(fmax(until_save, 1), POLL_SECONDS) : POLL_SECONDS;
}

static void poll_routes(struct route_poller *poller)
{
    struct channel *channel = &poller->channel;
    double start = clock_monotonic();
    int wait = choose_wait(poller);
    char *path = memory_format("%s?wait=%d", channel->path.data, wait);
    struct remote_request request = {.method = "GET",
                                     .path = path,
                                     .unless = poller->held.tag,
                                     .header = "A-IM: ggap-delta",
                                     .sink =
                                         &(struct remote_sink){restart_reader, feed_reader, poller},
                                     .timeout = wait + CHANNEL_CALL_SECONDS,
                                     .wait = wait};
    struct remote_reply reply = remote_call(channel->remote, &request);
    if (reply.status != 404)
        poller->absence = 0;
    if (reply.status == 200 || reply.status == STATUS_DELTA) {
        take_routes(poller);
    } else if (reply.status == 304) {
        channel->failures = 0;
        /* A proxy that does not wait must not make this spin. */
        pause_for(poller, start + 1 - clock_monotonic());
    } else if (reply.status == 404) {
        wait_for_route(poller);
    } else {
        channel_back_off(channel, CHANNEL_LAST_RETRY, "get the routes", reply.problem);
    }
    restart_reader(poller);
    json_decref(reply.json);
    free(path);
}

/* Soon at first, so that a new node has a table to start from, and then more rarely. */
static void save_routes(struct route_poller *poller)
{
    saved_routes_write(poller->channel.link->settings, &poller->held);
    poller->is_unsaved = false;
    poller->save_pause = fmin(2 * poller->save_pause, SAVE_SECONDS);
    poller->save_at = clock_monotonic() + poller->save_pause;
}

void *route_poller_run(void *argument)
{
    struct link *link = argument;
    struct route_poller poller = {.channel = channel_open(link, "/routes"),
                                  .save_at = clock_monotonic() + FIRST_SAVE_SECONDS,
                                  .save_pause = FIRST_SAVE_SECONDS};
    struct route_edition saved;
    if (saved_routes_read(link->settings, &saved))
        hold_edition(&poller, &saved);
    while (!link->stopping && !link->refused) {
        if (link->registered)
            poll_routes(&poller);
        else
            pause_for(&poller, REGISTRATION_CHECK_SECONDS);
        if (poller.is_unsaved && clock_monotonic() >= poller.save_at)
            save_routes(&poller);
    }
    if (poller.is_unsaved)
        save_routes(&poller);
    route_reader_clear(&poller.reader);
    refcount_release(poller.held.table);
    channel_close(&poller.channel);
    return NULL;
}
