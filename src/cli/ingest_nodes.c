/* Matches logs with nodes, and sums up each node's requests. */
#include "cli/ingest_nodes.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "cli/document.h"
#include "cli/grid.h"
#include "cli/screen.h"
#include "import/log/log_name.h"
#include "json/write.h"

#define LISTED 20
#define MOST_NODES 200000

struct logged_node {
    const char *id;
    int64_t requests;
    double asked, served[LOG_SOURCE_COUNT];
};

void ingest_nodes_clear(struct ingest_nodes *nodes)
{
    tree_clear(&nodes->registered);
    lookup_free(&nodes->logged);
    free(nodes->sums);
    arena_free(&nodes->arena);
}

bool ingest_nodes_fetch(struct ingest_nodes *nodes, struct client *client)
{
    json_t *overview = client_get_pages(client, "/v1/overview?limit=1000", "nodes");
    if (!overview)
        return false;
    for (size_t i = 0; i < document_length(overview, "nodes"); i++)
        tree_put(&nodes->registered, document_text(document_at(overview, "nodes", i), "id"), NULL);
    json_decref(overview);
    if (!tree_count(&nodes->registered))
        client->status = command_fail(COMMAND_BAD_INPUT, "%s",
                                      remote_get_token(&client->settings)[0]
                                          ? "there are no nodes that this token may see"
                                          : CLIENT_NO_NODES);
    return tree_count(&nodes->registered);
}

/* "sbs-1" is in "video-sbs-1" and "sbs-1.example.net", but not in "sbs-12" or "sbs-1-b". */
static bool is_named_in(const char *name, const char *id)
{
    bool is_number = !id[strspn(id, "0123456789")]; /* as "1" is not in "sbs-1" */
    for (const char *at = name; (at = strstr(at, id)); at++)
        if ((at == name || (!is_number && strchr("-._=", at[-1]))) && strchr("._", at[strlen(id)]))
            return true;
    return false;
}

static const char *find_longest(const struct tree *registered, const char *name)
{
    const char *found = NULL;
    for (struct tree_cursor at = tree_first(registered); at.key; tree_next(&at))
        if (is_named_in(name, at.key) && (!found || strlen(at.key) > strlen(found)))
            found = at.key;
    return found;
}

const char *ingest_nodes_find(const struct ingest_nodes *nodes, const char *path,
                              struct error *error)
{
    if (tree_count(&nodes->registered) == 1)
        return tree_first(&nodes->registered).key;
    char *rest = memory_copy_text(path);
    const char *found = NULL;
    for (char *slash = rest; slash && !found;) {
        slash = strrchr(rest, '/');
        const char *step = slash ? slash + 1 : rest;
        char *name = log_name_strip((struct text){step, strlen(step)});
        found = find_longest(&nodes->registered, name);
        free(name);
        if (slash)
            *slash = '\0';
    }
    free(rest);
    if (!found)
        error_set(error, ERROR_INVALID,
                  "neither its lines nor its name say which of the %zu nodes it is from; give "
                  "--node NODE, or NODE=LOG for each log",
                  tree_count(&nodes->registered));
    return found;
}

bool ingest_nodes_add(struct ingest_nodes *nodes, const struct log_request *request,
                      struct error *error)
{
    uint32_t number = lookup_find(&nodes->logged, request->node);
    if (number == LOOKUP_ABSENT) {
        if (nodes->logged.count == MOST_NODES)
            return error_set(error, ERROR_TOO_LARGE,
                             "it names more than %d nodes; choose their column with --column "
                             "node=NAME, or give --node",
                             MOST_NODES);
        const char *id = arena_copy_text(&nodes->arena, request->node);
        number = lookup_add(&nodes->logged, id);
        nodes->sums =
            memory_reserve(nodes->sums, &nodes->reserved, number + 1, sizeof *nodes->sums);
        nodes->sums[number] = (struct logged_node){.id = id};
    }
    struct logged_node *node = &nodes->sums[number];
    node->requests++;
    node->asked += (double)request->bytes;
    node->served[request->source] += (double)request->bytes;
    return true;
}

static int compare_nodes(const void *left, const void *right)
{
    const struct logged_node *one = left, *other = right;
    return one->asked == other->asked ? strcmp(one->id, other->id)
                                      : (one->asked < other->asked) - (one->asked > other->asked);
}

/* For the caller to free. */
static struct logged_node *sort_nodes(const struct ingest_nodes *nodes)
{
    struct logged_node *sorted = memory_copy(nodes->sums, nodes->logged.count, sizeof *sorted);
    qsort(sorted, nodes->logged.count, sizeof *sorted, compare_nodes);
    return sorted;
}

static bool is_unknown(const struct ingest_nodes *nodes, const char *id)
{
    return tree_count(&nodes->registered) && !tree_has(&nodes->registered, id);
}

size_t ingest_nodes_name_unknown(const struct ingest_nodes *nodes, struct buffer *phrase)
{
    struct logged_node *sorted = sort_nodes(nodes);
    struct buffer names = {0};
    size_t count = 0;
    for (size_t i = 0; i < nodes->logged.count; i++)
        if (is_unknown(nodes, sorted[i].id) && count++ < LISTED)
            buffer_add_format(&names, "%s\"%s\"", names.length ? ", " : "", sorted[i].id);
    if (count)
        buffer_add_format(phrase, "%s (%s%s)", screen_count((long long)count, "node").text,
                          names.data, count > LISTED ? " and more" : "");
    buffer_free(&names);
    free(sorted);
    return count;
}

static int64_t whole(double bytes)
{
    return (int64_t)fmin(bytes, 9e18);
}

void ingest_nodes_print(const struct ingest_nodes *nodes)
{
    struct logged_node *sorted = sort_nodes(nodes);
    struct grid *grid = grid_create("NODE|>REQUESTS|>ASKED|>OWN DISK|>NEIGHBOUR|>ORIGIN|NOTES");
    for (size_t i = 0; i < nodes->logged.count && i < LISTED; i++) {
        const struct logged_node *node = &sorted[i];
        grid_add_text(grid, node->id);
        grid_add(grid, "%lld", (long long)node->requests);
        grid_add_text(grid, units_format_size(whole(node->asked)).text);
        for (enum log_source source = LOG_SOURCE_LOCAL; source < LOG_SOURCE_COUNT; source++) {
            struct units_text size = units_format_size(whole(node->served[source]));
            grid_add_text(grid, node->served[source] > 0 ? size.text : "");
        }
        grid_add_text(grid, is_unknown(nodes, node->id) ? "unknown, left out" : "");
    }
    grid_finish(grid);
    if (nodes->logged.count > LISTED)
        screen_line("and %u more; --json lists all", nodes->logged.count - LISTED);
    free(sorted);
}

void ingest_nodes_write(const struct ingest_nodes *nodes, struct buffer *out)
{
    static const char *const keys[LOG_SOURCE_COUNT] = {[LOG_SOURCE_UNKNOWN] = "unattributed",
                                                       [LOG_SOURCE_LOCAL] = "local",
                                                       [LOG_SOURCE_NEIGHBOR] = "neighbor",
                                                       [LOG_SOURCE_ORIGIN] = "origin"};
    struct logged_node *sorted = sort_nodes(nodes);
    json_write_raw(out, "[");
    for (const struct logged_node *node = sorted; node < sorted + nodes->logged.count; node++) {
        json_write_raw(out, "{");
        json_write_if_given(out, "id", node->id);
        json_write_key(out, "requests");
        json_write_integer(out, node->requests);
        json_write_key(out, "asked");
        json_write_integer(out, whole(node->asked));
        for (enum log_source source = 0; source < LOG_SOURCE_COUNT; source++) {
            json_write_key(out, keys[source]);
            json_write_integer(out, whole(node->served[source]));
        }
        json_write_key(out, "skipped");
        json_write_raw(out, is_unknown(nodes, node->id) ? "true" : "false");
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, ']');
    free(sorted);
}
