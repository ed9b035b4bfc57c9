/* Keeps the long polls in a list for each topic, and retries them when it is woken. */
#include "api/poll.h"

#include "base/invariant.h"
#include "base/memory.h"

struct poll {
    LIST_ENTRY(poll) link;
    struct api *api;
    struct http_request *request;
    poll_attempt *attempt;
    char *topic;
};

/* A value of the API's `polls`, for as long as a request waits on it. */
struct topic {
    struct refcount refcount;
    LIST_HEAD(, poll) polls;
};

static struct topic *find_topic(const struct api *api, const char *name)
{
    return (struct topic *)tree_get(&api->polls, name);
}

struct pair poll_name_routes(const char *node)
{
    return pair_join("routes", node);
}

static size_t *get_count(struct api *api, const char *topic)
{
    return strchr(topic, PAIR_SEPARATOR) ? &api->open_route_polls : &api->open_polls;
}

static void end_poll(struct poll *poll)
{
    size_t *open = get_count(poll->api, poll->topic);
    assert(*open > 0);
    LIST_REMOVE(poll, link);
    --*open;
    if (LIST_EMPTY(&find_topic(poll->api, poll->topic)->polls))
        tree_remove(&poll->api->polls, poll->topic);
    free(poll->topic);
    free(poll);
}

static void on_expired(struct http_request *request, void *argument)
{
    struct poll *poll = argument;
    bool answered = poll->attempt(poll->api, request, true);
    assert(answered);
    end_poll(poll);
}

void poll_start(struct api *api, struct http_request *request, const char *topic, double seconds,
                poll_attempt *attempt)
{
    ASSERT_THREAD(api->thread);
    if (attempt(api, request, seconds <= 0))
        return;
    size_t *open = get_count(api, topic);
    if (*open >= api->limits.polls) {
        http_reply_busy(request, "%u long polls are open already (limits.polls)",
                        api->limits.polls);
        return;
    }
    ++*open;
    if (!find_topic(api, topic)) {
        struct topic *added = refcount_create(sizeof *added, NULL);
        tree_put(&api->polls, topic, added);
        refcount_release(added);
    }
    struct poll *poll = memory_allocate(1, sizeof *poll);
    *poll = (struct poll){
        .api = api, .request = request, .attempt = attempt, .topic = memory_copy_text(topic)};
    LIST_INSERT_HEAD(&find_topic(api, topic)->polls, poll, link);
    http_request_park(request, seconds, on_expired, poll);
}

void poll_wake(struct api *api, const char *topic)
{
    ASSERT_THREAD(api->thread);
    struct topic *found = find_topic(api, topic);
    struct poll *next = NULL;
    for (struct poll *poll = found ? LIST_FIRST(&found->polls) : NULL; poll; poll = next) {
        next = LIST_NEXT(poll, link);
        if (poll->attempt(api, poll->request, false))
            end_poll(poll);
    }
}
