/*
 * Chooses and ranks nodes as for an agent's table. Every URL that it gives is put together from a
 * host that the daemon was told of, so that a question cannot lead a redirect elsewhere.
 */
#include "explain/file_view.h"

#include <string.h>

#include "base/memory.h"
#include "base/url.h"
#include "model/route_request.h"

#define TELEMETRY "CMCD"

/* Without its fragment and its telemetry. The caller frees it. */
static char *drop_ignored(const char *url)
{
    struct buffer kept = {0};
    const char *at = url + strcspn(url, "?#");
    buffer_add(&kept, url, (size_t)(at - url));
    for (char mark = '?'; *at && *at != '#';) {
        size_t length = strcspn(++at, "&#");
        if (strcspn(at, "=&#") != strlen(TELEMETRY) || !text_starts_with(at, TELEMETRY)) {
            buffer_add_char(&kept, mark);
            buffer_add(&kept, at, length);
            mark = '&';
        }
        at += length;
    }
    return buffer_take(&kept);
}

/* Adds a URL's path and query, with whatever a header cannot carry encoded. */
static void add_target(struct buffer *out, const char *url)
{
    if (url_has_web_scheme(url) || text_starts_with(url, "//"))
        url += url_origin_length(url);
    if (*url != '/')
        buffer_add_char(out, '/');
    for (const unsigned char *at = (const unsigned char *)url; *at && *at != '#'; at++)
        if (*at <= ' ' || *at > '~' || *at == '\\')
            buffer_add_format(out, "%%%02X", *at);
        else
            buffer_add_char(out, (char)*at);
}

/* An absolute URL without its user, whose name could pass for a host. */
static char *format_origin(const char *url)
{
    struct url_parts parts;
    url_parts_split(url, &parts);
    struct buffer out = {0};
    buffer_add_text(&out, url_is_secure(url) ? "https://" : "http://");
    buffer_add(&out, parts.host.data, parts.host.length);
    add_target(&out, url);
    return buffer_take(&out);
}

/* The caller frees it. */
static char *copy_file_url(const struct url_match *match)
{
    const struct item_source *source = match->content->items->items[match->item].source;
    if (!source->files)
        return memory_copy_text(source->url);
    struct files_cursor at;
    files_start(source->files, &at);
    files_seek(&at, match->file);
    return memory_copy_text(at.url);
}

static bool have_same_host(const char *one, const char *other)
{
    struct url_parts first, second;
    url_parts_split(one, &first);
    url_parts_split(other, &second);
    return url_parts_same_host(first.host, second.host);
}

/* A path is at the origin of its files, whatever range is asked of them. */
static void find_origin_of_path(struct file_view *found, struct route_request request,
                                const struct tree *index)
{
    request.any_range = true;
    struct url_matches files = route_request_match(&request, index);
    for (size_t i = 0; i < files.count; i++) {
        char *url = copy_file_url(&files.matches[i]);
        if (url_has_web_scheme(url) && found->origin)
            found->is_ambiguous |= !have_same_host(url, found->origin);
        else if (url_has_web_scheme(url))
            found->origin = format_origin(url);
        free(url);
    }
    free(files.matches);
}

static void rank_files(struct file_view *found, const struct file_question *question,
                       struct route_ranking *ranking)
{
    struct route_asker asker = {question->from->id, node_neighbors(question->from)};
    struct route_choice choice = {0};
    for (size_t i = 0; i < found->files.count; i++) {
        const struct url_match *file = &found->files.matches[i];
        /* The files of one content follow each other. */
        if (!tree_has(&found->entries, file->content->id)) {
            const struct route_entry *entry =
                route_map_make_entry(&question->source, file->content, &asker);
            tree_put(&found->entries, file->content->id, entry);
            route_choice_make(&choice, entry, &asker);
            refcount_release(entry);
        }
        route_ranking_add(ranking, file->content->id, choice.holdings, choice.count, file->item);
    }
    route_choice_clear(&choice);
    route_ranking_finish(ranking);
}

/* As its agent does, the asker first tries its own disk, and then to fill that on demand. */
static void list_nodes(struct file_view *found, const struct file_question *question,
                       const struct route_ranking *ranking)
{
    const struct node *from = question->from;
    found->nodes = memory_allocate(ranking->count + 1, sizeof *found->nodes);
    if ((ranking->asker_holds || (ranking->asker_awaits && from->fill.timing != FILL_NOW)) &&
        !state_is_silent(question->source.state, from->id))
        found->nodes[found->node_count++] = (struct route_node){.id = from->id,
                                                                .serve_url = from->serve_url,
                                                                .reach = 1,
                                                                .trusted = node_is_trusted(from),
                                                                .holds = ranking->asker_holds};
    for (size_t i = 0; i < ranking->count; i++)
        if (ranking->nodes[i].serves_viewers)
            found->nodes[found->node_count++] = ranking->nodes[i];
}

static void find_nodes(struct file_view *found, const struct file_question *question,
                       const char *url)
{
    struct route_ranking ranking = {.asker = question->from->id,
                                    .url = url,
                                    .untrusted_serve_viewers =
                                        question->source.untrusted_serve_viewers};
    rank_files(found, question, &ranking);
    list_nodes(found, question, &ranking);
    free(ranking.nodes);
    char *file_url = copy_file_url(&found->files.matches[0]);
    struct buffer target = {0};
    add_target(&target, file_url);
    found->target = buffer_take(&target);
    free(file_url);
}

void file_view_build(struct file_view *found, const struct file_question *question)
{
    const struct tree *index = &question->source.state->urls;
    char *url = drop_ignored(question->url);
    struct route_request request = {.url = url, .range = question->range, .any_origin = true};
    *found = (struct file_view){.files = route_request_match(&request, index)};
    if (!url_has_web_scheme(url))
        find_origin_of_path(found, request, index);
    else if (route_request_knows_host(&request, index))
        found->origin = format_origin(question->url);
    if (found->files.count && !found->is_ambiguous)
        find_nodes(found, question, url);
    free(url);
}

char *file_view_format_url(const struct file_view *found, const struct route_node *node)
{
    if (!node->serve_url)
        return NULL;
    size_t length = strlen(node->serve_url);
    while (length && node->serve_url[length - 1] == '/')
        length--;
    return memory_format("%.*s%s", (int)length, node->serve_url, found->target);
}

void file_view_clear(struct file_view *found)
{
    free(found->files.matches);
    free(found->nodes);
    free(found->target);
    free(found->origin);
    tree_clear(&found->entries);
}
