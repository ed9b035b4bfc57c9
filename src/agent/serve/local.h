/*
 * Answers from this node's disk what nginx cannot: a file that is fetched on demand, a part of a
 * stored range, a URL too long for a link, and a file whose headers must be asked for first. The
 * serving thread only.
 */
#ifndef GGAP_AGENT_SERVE_LOCAL_H
#define GGAP_AGENT_SERVE_LOCAL_H

#include "agent/serve/cors.h"
#include "agent/serve/demands.h"

struct local {
    const struct disk *disk;
    struct demands *demands;
    struct cors *cors;
};

/* Whether the file is on this disk, which is known even without routes. */
bool local_has_file(const struct local *local, struct exchange *exchange);
/* Answers or declines, now or later. The exchange must have its route. */
void local_answer(const struct local *local, struct exchange *exchange);

#endif
