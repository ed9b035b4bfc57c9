/* Requests that wait for a commit. Each waits on a topic, and costs nothing until that changes. */
#ifndef GGAP_API_POLL_H
#define GGAP_API_POLL_H

#include "api/api.h"
#include "model/pair.h"

/* The other topics are the ids of nodes, for their plans, and those of poll_name_routes(). */
#define POLL_ANY_COMMIT ""

struct pair poll_name_routes(const char *node);

/*
 * Returns true if it has answered the request, or unparked it for a worker to answer. It must do so
 * if `last`.
 */
typedef bool poll_attempt(struct api *api, struct http_request *request, bool last);

/*
 * Attempts now, whenever the topic is woken, and for the last time after `seconds`. Past
 * `limits.polls`, a request that would have to wait gets 503. Polls for routes are counted apart,
 * so that they never take the place of one for a plan.
 */
void poll_start(struct api *api, struct http_request *request, const char *topic, double seconds,
                poll_attempt *attempt);

void poll_wake(struct api *api, const char *topic);

#endif
