/* A map of rendered replies, by document and encoding, that drops the least recently used. */
#include "api/reply_cache.h"

#include <string.h>

#include "base/invariant.h"
#include "base/memory.h"
#include "model/pair.h"

/* The rest of `limits.reply_memory` is left for the replies that are being read. */
#define PART_OF_MEMORY 4

struct cached_reply {
    struct refcount refcount;
    struct api *api;
    char *key;
    struct reply reply;
    bool in_gzip, is_ready;
    struct blob *body;              /* NULL if there was no room for it */
    TAILQ_ENTRY(cached_reply) link; /* once it is ready */
    struct http_request **waiting;  /* until then */
    size_t waiting_count, reserved;
};

static void finish_cached(void *object)
{
    struct cached_reply *cached = object;
    free(cached->key);
    blob_release(cached->body);
    free(cached->waiting);
}

static struct pair make_key(const char *name, bool in_gzip)
{
    return pair_join(in_gzip ? "gzip" : "identity", name);
}

static struct cached_reply *find(const struct reply_cache *cache, const char *key)
{
    return (struct cached_reply *)tree_get(&cache->replies, key);
}

static size_t measure(const struct cached_reply *cached)
{
    return sizeof *cached + (cached->body ? cached->body->size : 0);
}

/* One that is still being rendered goes on, for those who wait for it. */
static void drop(struct reply_cache *cache, struct cached_reply *cached)
{
    if (!cached)
        return;
    if (cached->is_ready) {
        TAILQ_REMOVE(&cache->by_use, cached, link);
        cache->bytes -= measure(cached);
    }
    refcount_retain(cached); /* for its key */
    tree_remove(&cache->replies, cached->key);
    refcount_release(cached);
}

static void keep(struct api *api, struct cached_reply *cached)
{
    struct reply_cache *cache = &api->reply_cache;
    size_t most = (size_t)api->limits.reply_memory / PART_OF_MEMORY;
    if (!cached->body || measure(cached) > most) {
        drop(cache, cached);
        return;
    }
    cached->is_ready = true;
    TAILQ_INSERT_TAIL(&cache->by_use, cached, link);
    cache->bytes += measure(cached);
    while (cache->bytes > most)
        drop(cache, TAILQ_FIRST(&cache->by_use));
}

static void render(void *argument)
{
    struct cached_reply *cached = argument;
    cached->body = reply_render(cached->api, &cached->reply, cached->in_gzip);
}

static void on_rendered(void *argument)
{
    struct cached_reply *cached = argument;
    if (find(&cached->api->reply_cache, cached->key) == cached)
        keep(cached->api, cached);
    for (size_t i = 0; i < cached->waiting_count; i++)
        reply_send(cached->waiting[i], &cached->reply, cached->body);
    refcount_release(cached);
}

static struct cached_reply *start_rendering(struct api *api, const char *key, struct reply reply,
                                            bool in_gzip)
{
    struct cached_reply *cached = refcount_create(sizeof *cached, finish_cached);
    cached->api = api;
    cached->key = memory_copy_text(key);
    cached->reply = reply;
    cached->reply.ledger = refcount_retain(journal_ledger(api->journal));
    cached->in_gzip = in_gzip;
    tree_put(&api->reply_cache.replies, key, cached);
    workers_submit(api->workers, render, on_rendered, cached);
    return cached;
}

void reply_cache_serve(struct api *api, struct http_request *request, const char *name,
                       struct reply reply)
{
    ASSERT_THREAD(api->thread);
    struct reply_cache *cache = &api->reply_cache;
    bool in_gzip = http_request_accepts_gzip(request);
    struct pair pair = make_key(name, in_gzip);
    struct cached_reply *cached = find(cache, pair.key);
    if (!cached || strcmp(cached->reply.tag, reply.tag) != 0) {
        drop(cache, cached);
        cached = start_rendering(api, pair.key, reply, in_gzip);
    }
    if (cached->is_ready) {
        TAILQ_REMOVE(&cache->by_use, cached, link);
        TAILQ_INSERT_TAIL(&cache->by_use, cached, link);
        reply_send(request, &cached->reply, cached->body);
        return;
    }
    http_request_unpark(request);
    cached->waiting = memory_reserve(cached->waiting, &cached->reserved, cached->waiting_count + 1,
                                     sizeof(struct http_request *));
    cached->waiting[cached->waiting_count++] = request;
}

void reply_cache_forget(struct api *api, const char *name)
{
    ASSERT_THREAD(api->thread);
    struct reply_cache *cache = &api->reply_cache;
    if (!tree_count(&cache->replies))
        return;
    drop(cache, find(cache, make_key(name, false).key));
    drop(cache, find(cache, make_key(name, true).key));
}

void reply_cache_clear(struct api *api)
{
    tree_clear(&api->reply_cache.replies);
}
