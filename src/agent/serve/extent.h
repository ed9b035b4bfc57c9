/* Which bytes of which version of a file a reply has. Any thread. */
#ifndef GGAP_AGENT_SERVE_EXTENT_H
#define GGAP_AGENT_SERVE_EXTENT_H

#include "agent/serve/exchange.h"
#include "agent/serve/upstream.h"

/* Start from {0}; end with extent_clear(). */
struct reply_extent {
    bool is_contiguous;    /* a 200, or a 206 of one range */
    int64_t first;         /* in the file */
    int64_t length, total; /* of the body and of the file; each -1 if not known */
    char *etag;            /* only a strong one */
    char *modified, *encoding;
};

struct reply_extent extent_read(const struct upstream_reply *reply);
void extent_clear(struct reply_extent *extent);

/* Whether a neighbour's reply is one to this request, and agrees with the catalogue. */
bool extent_answers(const struct reply_extent *extent, int status, const struct exchange *exchange);
/* Whether the catalogue allows that the file has `total` bytes. */
bool extent_fits_catalog(int64_t total, const struct route *route);

/* Whether any other reply could be shown to have the same bytes. */
bool extent_has_validator(const struct reply_extent *extent);
/* The value of Range for what follows `sent` bytes of the body. The caller frees it. */
char *extent_format_rest(const struct reply_extent *extent, int64_t sent);
/* Whether `rest` is provably just that. */
bool extent_is_rest(const struct reply_extent *extent, int64_t sent,
                    const struct reply_extent *rest);

#endif
