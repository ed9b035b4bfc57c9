/*
 * A probe asks for the start of the file that failed, within a holder's time limits, so that a
 * neighbour with a quick head and a slow body does not pass. A quick refusal does: it costs little.
 */
#include "agent/serve/health_probes.h"

#include <sys/queue.h>

#include "base/memory.h"

#define PROBE_RANGE "bytes=0-65535"
#define PROBE_BYTES 65536

struct neighbor_probe {
    LIST_ENTRY(neighbor_probe) link;
    struct health_probes *all;
    struct upstream *upstream;
    char *serve_url;
    size_t received;
};

struct health_probes {
    struct upstream_pool *pool;
    struct health *health;
    LIST_HEAD(, neighbor_probe) running;
};

struct health_probes *health_probes_create(struct upstream_pool *pool, struct health *health)
{
    struct health_probes *probes = memory_allocate(1, sizeof *probes);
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

void health_probes_free(struct health_probes *probes)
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

void health_probes_start_due(struct health_probes *probes)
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
