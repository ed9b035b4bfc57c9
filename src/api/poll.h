/* Requests that wait for a commit. Each waits on a topic, and costs nothing until that changes. */
#ifndef GGAP_API_POLL_H
#define GGAP_API_POLL_H

#include "api/api.h"

/* The other topics are the ids of nodes. */
#define POLL_ANY_COMMIT ""

/*
 * Returns true if it has answered the request, or unparked it for a worker to answer. It must do so
 * if `last`.
 */
typedef bool poll_attempt(struct api *api, struct http_request *request, bool last);

/*
 * Attempts now, whenever the topic is woken, and for the last time after `seconds`. Past
 * `limits.polls`, a request that would have to wait gets 503.
 */
void poll_start(struct api *api, struct http_request *request, const char *topic, double seconds,
                poll_attempt *attempt);

void poll_wake(struct api *api, const char *topic);

#endif
