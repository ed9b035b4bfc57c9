/* Finds the nodes of an update that would get it refused for want of a capacity. */
#include "cli/unknown_nodes.h"

#include <stdlib.h>

#include "cli/screen.h"
#include "model/id.h"

#define LISTED 20

/* Each is asked for by itself, as a list of all nodes would bring all their demand. */
static bool ask_if_unknown(struct client *client, const char *id, bool *is_unknown)
{
    char *path = client_path("nodes", id, "");
    struct remote_request request = {.method = "GET", .path = path, .timeout = CLIENT_TIMEOUT};
    struct remote_reply reply = client_call(client, &request);
    free(path);
    /* A node that the token may not see is left for the write to refuse. */
    *is_unknown = reply.status == 404;
    bool is_answered = *is_unknown || reply.status == 403;
    json_t *node = is_answered ? reply.json : client_accept(client, reply, "id");
    is_answered = is_answered || node;
    json_decref(node);
    return is_answered;
}

static bool sort_out(struct client *client, const json_t *nodes, json_t *kept, struct buffer *names)
{
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        json_t *node = json_array_get(nodes, i);
        char id[ID_MAX_LENGTH + 1];
        struct error ignored;
        bool is_unknown = false;
        if (json_object_get(node, "id") && !json_object_get(node, "capacity") &&
            id_read(json_object_get(node, "id"), id, &ignored) &&
            !ask_if_unknown(client, id, &is_unknown))
            return false;
        size_t found = i - json_array_size(kept);
        if (!is_unknown)
            json_array_append(kept, node);
        else if (found < LISTED)
            buffer_add_format(names, "%s\"%s\"", found ? ", " : "", id);
        else if (found == LISTED)
            buffer_add_text(names, " and more");
    }
    return true;
}

bool unknown_nodes_remove(struct client *client, struct buffer *update, struct buffer *phrase)
{
    json_t *document = json_loads(update->data, JSON_REJECT_DUPLICATES, NULL);
    const json_t *nodes = json_object_get(document, "nodes");
    json_t *kept = json_array();
    struct buffer names = {0};
    bool good = sort_out(client, nodes, kept, &names);
    if (good && names.length) {
        size_t count = json_array_size(nodes) - json_array_size(kept);
        buffer_add_format(phrase, "%s (%s)", screen_count((long long)count, "node").text,
                          names.data);
        json_object_set(document, "nodes", kept);
        char *text = json_dumps(document, JSON_COMPACT);
        buffer_clear(update);
        buffer_add_text(update, text);
        free(text);
    }
    buffer_free(&names);
    json_decref(kept);
    json_decref(document);
    return good;
}
