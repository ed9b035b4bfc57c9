/* A probe holds the others back only for a moment, as its node may be slow or get deleted. */
#include "delivery/push_hosts.h"

#include <assert.h>
#include <math.h>
#include <search.h>
#include <string.h>

#include "base/memory.h"
#include "base/url.h"

#define PROBE_SECONDS 1.0

static int compare_hosts(const void *left, const void *right)
{
    return strcmp(((const struct push_host *)left)->origin,
                  ((const struct push_host *)right)->origin);
}

struct push_host *push_hosts_join(struct push_hosts *hosts, const char *url)
{
    struct push_host *added = memory_allocate(1, sizeof *added);
    char *origin = url_format_origin(url);
    added->origin = origin ? origin : memory_copy_text(url);
    struct push_host **found = tsearch(added, &hosts->root, compare_hosts);
    if (!found)
        abort(); /* out of memory */
    if (*found != added) {
        free(added->origin);
        free(added);
    }
    (*found)->users++;
    return *found;
}

void push_hosts_leave(struct push_hosts *hosts, struct push_host *host)
{
    assert(host->users > 0);
    if (--host->users)
        return;
    tdelete(host, &hosts->root, compare_hosts);
    free(host->origin);
    free(host);
}

double push_hosts_admit(struct push_host *host, double now)
{
    if (!host->pauses)
        return 0;
    double wait = fmax(host->paused_until, host->next_probe) - now;
    if (wait > 0)
        return wait;
    host->next_probe = now + PROBE_SECONDS;
    return 0;
}

void push_hosts_pause(struct push_host *host, double now, double seconds)
{
    host->pauses += now >= host->paused_until;
    host->paused_until = fmax(host->paused_until, now + seconds);
    host->next_probe = 0;
}

bool push_hosts_reopen(struct push_host *host, double now)
{
    if (!host->pauses || now < host->paused_until)
        return false;
    push_hosts_reset(host);
    return true;
}

void push_hosts_reset(struct push_host *host)
{
    host->pauses = 0;
    host->paused_until = host->next_probe = 0;
}
