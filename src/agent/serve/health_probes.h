/* Finds out, at no viewer's cost, that a neighbour is well again. The serving thread only. */
#ifndef GGAP_AGENT_SERVE_HEALTH_PROBES_H
#define GGAP_AGENT_SERVE_HEALTH_PROBES_H

#include "agent/serve/health.h"
#include "agent/serve/upstream.h"

struct health_probes;

struct health_probes *health_probes_create(struct upstream_pool *pool, struct health *health);
void health_probes_free(struct health_probes *probes);

/* Call it several times a second. */
void health_probes_start_due(struct health_probes *probes);

#endif
