/* GET of the problem, nodes and contents. Each reply can be written back as it is. */
#include "api/handlers.h"

#include <inttypes.h>

#include "api/access.h"
#include "api/reply.h"
#include "base/fingerprint.h"
#include "base/memory.h"
#include "http/target.h"
#include "planner/effective_problem.h"
#include "json/write.h"

#define DEFAULT_PAGE 1000
#define MAX_PAGE 100000

struct object_collection {
    const char *name, *singular;
    const struct tree *(*objects)(const struct state *state);
    void (*write)(const void *object, struct buffer *out);
};

static const struct tree *nodes_of(const struct state *state)
{
    return &state->nodes;
}

static const struct tree *contents_of(const struct state *state)
{
    return &state->contents;
}

static void write_node(const void *object, struct buffer *out)
{
    node_write(object, out);
}

static void write_content(const void *object, struct buffer *out)
{
    content_write(object, out);
}

static const struct object_collection nodes = {"nodes", "node", nodes_of, write_node};
static const struct object_collection contents = {"contents", "content", contents_of,
                                                  write_content};

/*
 * The ETag is the revision. Two things can differ at one revision: inventories, once a report has
 * changed any, and the nodes that a token covers. A fingerprint of them then follows it, but only
 * for a conditional read: other clients may take the tag for a number.
 */
struct variant {
    uint64_t fingerprint;
    bool has_inventory;
};

static bool is_amended(const struct ledger *ledger)
{
    return ledger->amended_revision == ledger->state->revision;
}

static void add_to_variant(struct variant *variant, const struct node *node)
{
    variant->fingerprint =
        fingerprint_add_number(fingerprint_add_text(variant->fingerprint, node->id),
                               node->holds ? node->holds->fingerprint + 1 : 0);
    variant->has_inventory |= node->holds != NULL;
}

static void reply_with_input(struct api *api, struct http_request *request, struct reply reply,
                             struct variant variant)
{
    const struct ledger *ledger = journal_ledger(api->journal);
    const char *known = http_request_header(request, "If-None-Match");
    if (known && (reply.scope || (variant.has_inventory && is_amended(ledger))))
        snprintf(reply.tag, sizeof reply.tag, "\"%" PRId64 ".%016" PRIx64 "\"",
                 ledger->state->revision, variant.fingerprint);
    else
        snprintf(reply.tag, sizeof reply.tag, "\"%" PRId64 "\"", ledger->state->revision);
    if (known && header_lists_tag(known, reply.tag))
        reply_not_modified(request, reply.tag);
    else
        reply_from_snapshot(api, request, reply);
}

static void skip_hidden(const struct reply *reply, struct tree_cursor *at)
{
    while (at->key && !scope_covers(reply->scope, at->value))
        tree_next(at);
}

/* Of the first `most` nodes after the reply's `text`, and of whether more follow. */
static struct variant find_variant(const struct api *api, const struct reply *reply, int64_t most)
{
    const struct ledger *ledger = journal_ledger(api->journal);
    struct variant variant = {FINGERPRINT_EMPTY, false};
    if (!reply->scope && !is_amended(ledger))
        return variant;
    struct tree_cursor at = tree_after(&ledger->state->nodes, reply->text);
    skip_hidden(reply, &at);
    for (int64_t count = 0; at.key && count < most; count++) {
        add_to_variant(&variant, at.value);
        tree_next(&at);
        skip_hidden(reply, &at);
    }
    variant.fingerprint += at.key != NULL;
    return variant;
}

static void write_problem(const struct reply *reply, struct buffer *out)
{
    state_write(reply->ledger->state, out);
}

static void write_effective_problem(const struct reply *reply, struct buffer *out)
{
    effective_problem_write(reply->ledger->state, out);
}

void api_get_problem(struct http_request *request, void *context)
{
    bool is_effective = false;
    if (!query_flag(request, "effective", &is_effective))
        return;
    struct reply reply = {.write = is_effective ? write_effective_problem : write_problem,
                          .bulky = true};
    reply_with_input(context, request, reply, find_variant(context, &reply, INT64_MAX));
}

static void write_next_link(const struct object_collection *collection, int64_t limit,
                            const char *last, struct buffer *out)
{
    char *after = http_target_encode(last);
    char *link = memory_format("/v1/%s?limit=%d&after=%s", collection->name, (int)limit, after);
    json_write_text(out, link);
    free(link);
    free(after);
}

static void write_page(const struct reply *reply, struct buffer *out)
{
    const struct object_collection *collection = reply->subject;
    json_write_raw(out, "{\"revision\":");
    json_write_integer(out, reply->ledger->state->revision);
    json_write_key(out, collection->name);
    json_write_raw(out, "[");
    const char *last = NULL;
    struct tree_cursor at = tree_after(collection->objects(reply->ledger->state), reply->text);
    skip_hidden(reply, &at);
    for (int64_t count = 0; at.key && count < reply->number; count++) {
        collection->write(at.value, out);
        last = at.key;
        tree_next(&at);
        skip_hidden(reply, &at);
    }
    buffer_add_text(out, "],\"next\":");
    if (at.key)
        write_next_link(collection, reply->number, last, out);
    else
        json_write_raw(out, "null");
    buffer_add_char(out, '}');
}

static void list(struct http_request *request, struct api *api,
                 const struct object_collection *collection)
{
    struct reply reply = {
        .write = write_page,
        .subject = collection,
        .text = http_request_query(request, "after"),
        .number = DEFAULT_PAGE,
        .scope = collection == &nodes ? access_get_scope(request) : NULL,
    };
    if (query_integer(request, "limit", 1, MAX_PAGE, &reply.number))
        reply_with_input(api, request, reply,
                         collection == &nodes ? find_variant(api, &reply, reply.number)
                                              : (struct variant){0});
}

void api_list_nodes(struct http_request *request, void *context)
{
    list(request, context, &nodes);
}

void api_list_contents(struct http_request *request, void *context)
{
    list(request, context, &contents);
}

static void write_object(const struct reply *reply, struct buffer *out)
{
    const struct object_collection *collection = reply->subject;
    collection->write(tree_get(collection->objects(reply->ledger->state), reply->text), out);
}

static void get(struct http_request *request, struct api *api,
                const struct object_collection *collection)
{
    const char *id = http_request_parameter(request, 0);
    struct reply reply = {.write = write_object, .subject = collection, .text = id};
    const void *object = tree_get(collection->objects(journal_ledger(api->journal)->state), id);
    struct variant variant = {FINGERPRINT_EMPTY, false};
    if (object && collection == &nodes)
        add_to_variant(&variant, object);
    if (object)
        reply_with_input(api, request, reply, variant);
    else
        reply_not_found(request, collection->singular, id);
}

void api_get_node(struct http_request *request, void *context)
{
    get(request, context, &nodes);
}

void api_get_content(struct http_request *request, void *context)
{
    get(request, context, &contents);
}
