/* Opens a connection for one of the node's routes, and paces its retries. */
#include "agent/channel.h"

#include <unistd.h>

#include "base/clock.h"
#include "base/log.h"
#include "delivery/backoff.h"
#include "http/blocking.h"

#define FIRST_RETRY 0.2

struct channel channel_open(struct link *link, const char *route)
{
    struct channel channel = {
        .link = link,
        .remote = remote_create(&link->settings->remote, &link->stopping),
        .random = {(uint64_t)(clock_wall() * 1e6) ^ (uint64_t)gettid() << 32},
    };
    buffer_add_text(&channel.path, "/v1/nodes/");
    remote_add_id(&channel.path, link->settings->node);
    buffer_add_text(&channel.path, route);
    return channel;
}

void channel_close(struct channel *channel)
{
    remote_free(channel->remote);
    buffer_free(&channel->path);
}

void channel_back_off(struct channel *channel, double longest, const char *action,
                      const char *problem)
{
    if (channel->link->stopping)
        return;
    log_write(channel->failures ? LOG_LEVEL_DEBUG : LOG_LEVEL_WARNING, "cannot %s, will retry: %s",
              action, problem);
    blocking_pause(backoff_pause(&channel->random, ++channel->failures, FIRST_RETRY, longest),
                   &channel->link->stopping);
}
