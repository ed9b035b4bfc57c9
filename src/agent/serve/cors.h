/*
 * What the origin allows a viewer's page: its CORS verdicts, by folder and page. One that is out of
 * date is still used while it is renewed, or while the origin is away. The serving thread only.
 */
#ifndef GGAP_AGENT_SERVE_CORS_H
#define GGAP_AGENT_SERVE_CORS_H

#include "agent/serve/exchange.h"
#include "agent/serve/upstream.h"

struct cors;
struct cors_wait;

struct cors *cors_create(struct upstream_pool *pool);
/* Nothing may be waiting. */
void cors_free(struct cors *cors);

/*
 * Returns NULL if cors_add_headers() can be called at once. Else it asks the origin and calls
 * `on_ready` within 1.5 s, whatever comes of that; the wait is gone by then.
 */
struct cors_wait *cors_prepare(struct cors *cors, const struct exchange *exchange,
                               void (*on_ready)(void *context), void *context);
/* `on_ready` will not be called. Accepts NULL. */
void cors_cancel(struct cors_wait *wait);

/* Adds the verdict for the request's `Origin`, if it has one, to the reply; also `Vary`. */
void cors_add_headers(struct cors *cors, struct exchange *exchange);

#endif
