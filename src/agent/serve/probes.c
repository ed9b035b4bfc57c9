/*
 * A probe asks for the start of the file that failed, within a holder's time limits, so that a
 * neighbour with a quick head and a slow body does not pass. A quick refusal does: it costs little.
 */
#include "agent/serve/probes.h"

#include <sys/queue.h>

#include "base/memory.h"

#define PROBE_RANGE "bytes=0-65535"
#define PROBE_BYTES 65536

struct neighbor_probe {
    LIST_ENTRY(neighbor_probe) link;
    struct probes *all;
    struct upstream *upstream;
    char *serve_url;
    size_t received;
};

struct probes {
    struct upstream_pool *pool;
    struct health *health;
    LIST_HEAD(, neighbor_probe) running;
};

struct probes *probes_create(struct upstream_pool *pool, struct health *health)
{
    struct probes *probes = memory_allocate(1, sizeof *probes);
    probes->pool = pool;
    probes->health = health;
    return probes;
}

static void end(struct neighbor_probe *probe, bool is_well)
{
    health_note_probe(probe->all->health, probe->serve_url, is_well);
    upstream_free(probe->upstream);
    LIST_REMOVE(probe, link);
    free(probe->serve_url);
    free(probe);
}

void probes_free(struct probes *probes)
{
    for (struct neighbor_probe *probe = LIST_FIRST(&probes->running), *next; probe; probe = next) {
        next = LIST_NEXT(probe, link);
        end(probe, false);
    }
    free(probes);
}

static void on_data(void *context, const char *data, size_t length)
{
    (void)data;
    struct neighbor_probe *probe = context;
    probe->received += length;
    if (probe->received >= PROBE_BYTES)
        end(probe, true);
}

static void on_done(void *context, enum upstream_outcome outcome, const char *cause)
{
    (void)cause;
    end(context, outcome == UPSTREAM_WHOLE);
}

void probes_start_due(struct probes *probes)
{
    static const struct upstream_owner owner = {.on_data = on_data, .on_done = on_done};
    for (char *serve_url, *url; health_take_probe(probes->health, &serve_url, &url); free(url)) {
        struct neighbor_probe *probe = memory_allocate(1, sizeof *probe);
        struct upstream_request request = {.kind = UPSTREAM_HOLDER};
        upstream_aim_at_neighbor(&request, serve_url, url, "fill");
        upstream_add_header(&request, "Range", PROBE_RANGE);
        probe->all = probes;
        probe->serve_url = serve_url;
        probe->upstream = upstream_start(probes->pool, &request, &owner, probe);
        LIST_INSERT_HEAD(&probes->running, probe, link);
    }
}
