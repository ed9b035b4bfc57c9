/* Finds out, at no viewer's cost, that a neighbour is well again. The serving thread only. */
#ifndef GGAP_AGENT_SERVE_PROBES_H
#define GGAP_AGENT_SERVE_PROBES_H

#include "agent/serve/health.h"
#include "agent/serve/upstream.h"

struct probes;

struct probes *probes_create(struct upstream_pool *pool, struct health *health);
void probes_free(struct probes *probes);

/* Call it several times a second. */
void probes_start_due(struct probes *probes);

#endif
