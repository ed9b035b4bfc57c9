/*
 * Bodies that many requests ask for, such as a large plan or a file in gzip. Each is made once, on
 * a worker, for all who wait for it, and kept within a part of `limits.reply_memory`. Loop thread
 * only.
 */
#ifndef GGAP_API_REPLY_CACHE_H
#define GGAP_API_REPLY_CACHE_H

#include "api/reply.h"

/*
 * As reply_from_snapshot(), but the reply must not point into the request. `name` stands for the
 * document, and the reply's `tag` for its state: only the last state asked for is kept.
 */
void reply_cache_serve(struct api *api, struct http_request *request, const char *name,
                       struct reply reply);

/* Frees the bodies of a document, if there are any. */
void reply_cache_forget(struct api *api, const char *name);

/* After the workers have finished. Accepts a zeroed API. */
void reply_cache_clear(struct api *api);

#endif
