/*
 * Asks the daemon about one item, as the answer for a content grows with its items. A thread that
 * goes on through one content asks about all of it, and keeps that answer for a while.
 */
#include "agent/fill/neighbors.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/url.h"
#include "model/pair.h"

#define ASK_SECONDS 10.0
#define FRESH_SECONDS 10.0
#define SHUN_SECONDS 30.0
#define SINGLE_QUESTIONS 4

struct neighbors {
    const struct agent_settings *settings;
    struct remote *remote;
    char content[ID_MAX_LENGTH + 1]; /* that `holders` is about */
    int64_t version;
    unsigned questions; /* about that content and version */
    json_t *holders;    /* {item: [[id, serve_url, trusted], ...]} */
    double fresh_until, away_until;
    json_t *shunned; /* {serve_url: until when} */
};

struct neighbors *neighbors_create(const struct agent_settings *settings,
                                   const atomic_bool *stopping)
{
    struct neighbors *neighbors = memory_allocate(1, sizeof *neighbors);
    neighbors->settings = settings;
    neighbors->remote = remote_create(&settings->remote, stopping);
    neighbors->holders = json_object();
    neighbors->shunned = json_object();
    return neighbors;
}

void neighbors_free(struct neighbors *neighbors)
{
    remote_free(neighbors->remote);
    json_decref(neighbors->holders);
    json_decref(neighbors->shunned);
    free(neighbors);
}

static void note_item(struct neighbors *neighbors, const json_t *item)
{
    const char *id = json_string_value(json_object_get(item, "id"));
    const json_t *holders = json_object_get(item, "holders");
    json_t *usable = json_array();
    for (size_t i = 0; i < json_array_size(holders); i++) {
        const json_t *holder = json_array_get(holders, i);
        const char *node = json_string_value(json_object_get(holder, "node"));
        json_t *url = json_object_get(holder, "serve_url");
        if (node && strcmp(node, neighbors->settings->node) != 0 && json_is_string(url) &&
            json_is_true(json_object_get(holder, "confirmed")) &&
            !url_check(json_string_value(url)))
            json_array_append_new(
                usable,
                json_pack("[sOb]", node, url, json_is_true(json_object_get(holder, "trusted"))));
    }
    if (id && json_array_size(usable))
        json_object_set(neighbors->holders, id, usable);
    json_decref(usable);
}

/* About one item, or with NULL about the whole content. */
static void ask(struct neighbors *neighbors, const char *item)
{
    double start = clock_monotonic();
    json_object_clear(neighbors->holders);
    neighbors->fresh_until = neighbors->away_until;
    if (start < neighbors->away_until)
        return;
    struct buffer path = {0};
    buffer_add_text(&path, "/v1/contents/");
    remote_add_id(&path, neighbors->content);
    buffer_add_text(&path, "/placement?from=");
    remote_add_id(&path, neighbors->settings->node);
    if (item) {
        buffer_add_text(&path, "&item=");
        remote_add_id(&path, item);
    }
    struct remote_reply reply = remote_call(
        neighbors->remote,
        &(struct remote_request){.method = "GET", .path = path.data, .timeout = ASK_SECONDS});
    buffer_free(&path);
    const json_t *items =
        json_object_get(json_array_get(json_object_get(reply.json, "zones"), 0), "items");
    for (size_t i = 0; i < json_array_size(items); i++)
        note_item(neighbors, json_array_get(items, i));
    json_decref(reply.json);

    /* A slow answer is kept longer, so that asking takes a small share of the time. */
    double now = clock_monotonic();
    if (!item)
        neighbors->fresh_until = now + fmax(FRESH_SECONDS, reply.status ? 50 * (now - start) : 0);
    if (reply.status != 200)
        log_debug("cannot learn who holds \"%s\": %s", neighbors->content, reply.problem);
    if (!reply.status)
        neighbors->away_until = now + fmax(1, 10 * (now - start));
}

void neighbors_find(struct neighbors *neighbors, const char *key, int64_t version,
                    bool only_trusted, struct neighbor found[NEIGHBORS_MOST])
{
    char content[ID_MAX_LENGTH + 1];
    const char *item = pair_split(key, content);
    double now = clock_monotonic();
    if (strcmp(content, neighbors->content) != 0 || version != neighbors->version) {
        memcpy(neighbors->content, content, strlen(content) + 1);
        neighbors->version = version;
        neighbors->questions = 0;
        neighbors->fresh_until = 0;
    }
    if (now >= neighbors->fresh_until)
        ask(neighbors, neighbors->questions++ < SINGLE_QUESTIONS ? item : NULL);
    const json_t *known = json_object_get(neighbors->holders, item);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(known) && count < NEIGHBORS_MOST; i++) {
        const json_t *holder = json_array_get(known, i);
        struct neighbor neighbor = {json_string_value(json_array_get(holder, 0)),
                                    json_string_value(json_array_get(holder, 1)),
                                    json_is_true(json_array_get(holder, 2))};
        if ((neighbor.is_trusted || !only_trusted) &&
            json_real_value(json_object_get(neighbors->shunned, neighbor.serve_url)) <= now)
            found[count++] = neighbor;
    }
    while (count < NEIGHBORS_MOST)
        found[count++] = (struct neighbor){0};
}

void neighbors_shun(struct neighbors *neighbors, const char *url)
{
    json_object_set_new(neighbors->shunned, url, json_real(clock_monotonic() + SHUN_SECONDS));
}
