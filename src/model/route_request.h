/*
 * Which files of a catalogue answer a request: those with its host and port, its decoded path and
 * exactly its query. A file with a range answers only a range inside that. Any thread.
 */
#ifndef GGAP_MODEL_ROUTE_REQUEST_H
#define GGAP_MODEL_ROUTE_REQUEST_H

#include "model/url_index.h"

struct route_request {
    const char *url;         /* a path stands for every host */
    struct byte_range range; /* known if it asks for one range */
    bool any_range;          /* in place of that: every range of a file answers */
    /* A file that has only a path is at this URL, at every host, or else nowhere. */
    const char *origin;
    bool any_origin;
};

struct url_matches route_request_match(const struct route_request *request,
                                       const struct tree *index);

/* Whether the index has any file at the request's host. `any_origin` does not count. */
bool route_request_knows_host(const struct route_request *request, const struct tree *index);

#endif
