/* Each byte counts once: what several contents could have served is shared out among them. */
#include "ledger/traffic/attribution.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/url.h"
#include "model/url_index.h"

#define LONGEST_LISTED_PATH 400 /* bytes */

/* `bytes` may be a weight, for share_out() to scale. */
static void add_count(struct attribution *attribution, struct traffic_count count)
{
    attribution->counts = memory_reserve(attribution->counts, &attribution->reserved_counts,
                                         attribution->count + 1, sizeof count);
    attribution->counts[attribution->count++] = count;
}

/* Shares whole bytes among the counts from `first` on, by their weights; evenly if all are 0. */
static void share_out(struct attribution *attribution, size_t first, double bytes)
{
    double weights = 0;
    for (size_t i = first; i < attribution->count; i++)
        weights += attribution->counts[i].bytes;
    double passed = 0, given = 0;
    for (size_t i = first; i < attribution->count; i++) {
        passed += weights > 0 ? attribution->counts[i].bytes : 1;
        double share = passed / (weights > 0 ? weights : (double)(attribution->count - first));
        attribution->counts[i].bytes = round(bytes * share) - given;
        given += attribution->counts[i].bytes;
    }
}

static void add_rendition(const struct content *content, void *context)
{
    double request_bytes = content_request_bytes(content);
    add_count(context, (struct traffic_count){.content = content->id,
                                              .bytes = content->share * request_bytes,
                                              .request_bytes = request_bytes});
}

static void add_asked(struct attribution *attribution, const char *node, struct id_value asked)
{
    const struct content *content = state_content(attribution->state, asked.id);
    if (!content && state_has_title(attribution->state, asked.id)) {
        size_t first = attribution->count;
        state_visit_title(attribution->state, asked.id, add_rendition, attribution);
        share_out(attribution, first, asked.value);
        return;
    }
    add_count(attribution, (struct traffic_count){
                               .content = asked.id,
                               .bytes = asked.value,
                               .request_bytes = content ? content_request_bytes(content) : 0});
    if (!content && !attribution->unknown_count++) {
        attribution->first_unknown = asked.id;
        attribution->first_unknown_node = node;
    }
}

/* The lengths of the queries of the files that have matched. */
struct query_lengths {
    size_t least, most;
};

struct path_filter {
    const struct url_parts *request;
    size_t shortest_query;
    struct query_lengths *matched;
    bool ignores_query;
};

static bool accept_file(const char *url, const struct byte_range *range, const void *context)
{
    (void)range;
    const struct path_filter *filter = context;
    struct url_parts file;
    url_parts_split(url, &file);
    if (filter->ignores_query)
        file.query.length = 0;
    size_t length = file.query.length;
    if (length < filter->shortest_query || !url_parts_match(filter->request, &file))
        return false;
    filter->matched->least = length < filter->matched->least ? length : filter->matched->least;
    filter->matched->most = length > filter->matched->most ? length : filter->matched->most;
    return true;
}

/*
 * Of files that differ only in their queries, it takes those that have most of the request's. A
 * file may have thousands of ranges; two of them say enough, unless other files compete.
 */
static struct url_matches match_path(const struct state *state, const char *path)
{
    struct url_parts request;
    url_parts_split(path, &request);
    struct query_lengths matched = {SIZE_MAX, 0};
    struct path_filter filter = {&request, 0, &matched, .ignores_query = false};
    struct url_filter search = {.accepts = accept_file, .context = &filter, .enough = 2};
    struct url_matches found = {0};
    url_index_search(&state->urls, &request, &search, &found);
    /* An agent drops any query that it does not know to be a file's own. */
    filter.ignores_query = !found.count && !request.query.length;
    if (filter.ignores_query)
        url_index_search(&state->urls, &request, &search, &found);
    if (found.count < 2 || (found.matches[0].content == found.matches[found.count - 1].content &&
                            matched.least == matched.most))
        return found;
    search.enough = 0;
    do {
        filter.shortest_query = matched.most;
        found.count = 0;
        url_index_search(&state->urls, &request, &search, &found);
    } while (filter.shortest_query < matched.most);
    return found;
}

/* Without a query or a user, either of which may identify a viewer. */
static const char *name_path(const char *path, struct arena *arena)
{
    struct buffer name = {0};
    size_t origin_length = url_has_web_scheme(path) ? url_origin_length(path) : 0;
    const char *user_end = memrchr(path, '@', origin_length);
    if (user_end) {
        buffer_add_text(&name, url_is_secure(path) ? "https://" : "http://");
        path = user_end + 1;
    }
    size_t length = strcspn(path, "?#");
    traffic_add_path(
        &name, (struct text){path, length < LONGEST_LISTED_PATH ? length : LONGEST_LISTED_PATH});
    const char *copy = arena_copy_text(arena, name.length ? name.data : "/");
    buffer_free(&name);
    return copy;
}

static void add_uncatalogued(struct attribution *attribution, struct id_value path)
{
    attribution->paths = memory_reserve(attribution->paths, &attribution->reserved_paths,
                                        attribution->path_count + 1, sizeof *attribution->paths);
    attribution->paths[attribution->path_count++] =
        (struct top_path){.path = name_path(path.id, &attribution->arena), .bytes = path.value};
}

/* A path does not tell which range of a file was read, so several items count as their content. */
static void add_matches(struct attribution *attribution, const struct url_matches *found,
                        double bytes)
{
    size_t first = attribution->count;
    bool is_sized = true;
    for (size_t i = 0; i < found->count; i++)
        is_sized &= found->matches[i].size > 0;
    for (size_t i = 0; i < found->count; i++) {
        const struct url_match *match = &found->matches[i];
        const struct content *content = match->content;
        if (i > 0 && content == match[-1].content)
            attribution->counts[attribution->count - 1].item = NULL;
        else
            add_count(attribution,
                      (struct traffic_count){.content = content->id,
                                             .item = content->items->items[match->item].id,
                                             .request_bytes = content_request_bytes(content)});
        attribution->counts[attribution->count - 1].bytes += is_sized ? (double)match->size : 0;
    }
    share_out(attribution, first, bytes);
}

/* Returns the bytes that the catalogue has no file for. */
static double add_paths(struct attribution *attribution, const struct id_map *paths)
{
    double uncatalogued = 0;
    for (size_t i = 0; i < paths->count; i++) {
        struct id_value path = paths->entries[i];
        struct url_matches found = match_path(attribution->state, path.id);
        if (found.count) {
            add_matches(attribution, &found, path.value);
        } else {
            add_uncatalogued(attribution, path);
            uncatalogued += path.value;
        }
        free(found.matches);
    }
    return uncatalogued;
}

/* Drops the bytes of contents that do not exist, as they could stand for any number of requests. */
static void limit_counts(struct attribution *attribution, const char *node, double most_requests)
{
    struct traffic_count *counts = attribution->counts;
    double requests = 0;
    for (size_t i = 0; i < attribution->count; i++) {
        if (counts[i].request_bytes > 0)
            requests += counts[i].bytes / counts[i].request_bytes;
        else
            counts[i].bytes = 0;
    }
    if (requests <= most_requests)
        return;
    for (size_t i = 0; i < attribution->count; i++)
        counts[i].bytes = floor(counts[i].bytes * most_requests / requests);
    if (!attribution->limited_count++)
        attribution->first_limited_node = node;
}

static int compare_counts(const void *left, const void *right)
{
    const struct traffic_count *one = left, *other = right;
    int order = strcmp(one->content, other->content);
    return order ? order : strcmp(one->item ? one->item : "", other->item ? other->item : "");
}

static void merge_counts(struct attribution *attribution)
{
    struct traffic_count *counts = attribution->counts;
    size_t kept = 0;
    if (attribution->count)
        qsort(counts, attribution->count, sizeof *counts, compare_counts);
    for (size_t i = 0; i < attribution->count; i++) {
        if (kept && compare_counts(&counts[kept - 1], &counts[i]) == 0)
            counts[kept - 1].bytes += counts[i].bytes;
        else if (counts[i].bytes > 0)
            counts[kept++] = counts[i];
    }
    attribution->count = kept;
}

/* For a neighbour that is not named: the mean over those that the node can reach at all. */
static double get_usual_reach(const struct state *state, const struct node *node)
{
    const struct id_map *reaches = node_neighbors(node);
    double others = (double)tree_count(&state_zone(state, node->zone)->nodes) - 1;
    double sum = 0, count = 0;
    for (size_t i = 0; i < reaches->count; i++) {
        if (strcmp(reaches->entries[i].id, node->id) == 0)
            continue;
        sum += reaches->entries[i].value;
        count += reaches->entries[i].value > 0;
        others--;
    }
    if (count == 0)
        return reaches->others;
    others = reaches->others > 0 ? fmax(others, 0) : 0;
    return (sum + others * reaches->others) / (count + others);
}

static double weigh_by_reach(const struct node *node, const struct id_map *bytes)
{
    double sum = 0;
    for (size_t i = 0; i < bytes->count; i++) {
        const char *id = bytes->entries[i].id;
        double reach = strcmp(id, node->id) == 0 ? 1 : id_map_get(node_neighbors(node), id);
        sum += reach * bytes->entries[i].value;
    }
    return sum;
}

static struct savings count_savings(const struct state *state, const struct traffic_report *report)
{
    const struct node *node = state_node(state, report->node);
    struct savings savings = savings_create(report->start, report->end);
    double *bytes = savings.bytes;
    bytes[SAVINGS_LOCAL] = report->served.local;
    bytes[SAVINGS_NEIGHBOR] = report->served.neighbor;
    bytes[SAVINGS_ORIGIN] = report->served.origin;
    bytes[SAVINGS_UNATTRIBUTED] = traffic_sum_asked(report) - savings_get_asked(&savings);

    double unnamed = report->served.neighbor - traffic_sum(&report->neighbors);
    bytes[SAVINGS_NEIGHBOR_SAVED] = weigh_by_reach(node, &report->neighbors) +
                                    (unnamed > 0 ? unnamed * get_usual_reach(state, node) : 0);
    bytes[SAVINGS_FILLED] = report->filled.origin + traffic_sum(&report->filled.neighbors);
    bytes[SAVINGS_FILL_COST] =
        fmax(0, bytes[SAVINGS_FILLED] - weigh_by_reach(node, &report->filled.neighbors));
    return savings;
}

void attribution_add(struct attribution *attribution, const struct traffic_report *report,
                     uint64_t fingerprint, double most_requests, struct traffic_step *step)
{
    struct savings savings = count_savings(attribution->state, report);
    attribution->count = 0;
    for (size_t i = 0; i < report->asked.count; i++)
        add_asked(attribution, report->node, report->asked.entries[i]);
    savings.bytes[SAVINGS_UNCATALOGUED] = add_paths(attribution, &report->paths);
    attribution->uncatalogued_bytes += savings.bytes[SAVINGS_UNCATALOGUED];
    if (!isinf(most_requests))
        limit_counts(attribution, report->node, most_requests);
    merge_counts(attribution);
    struct traffic_sample sample = {.node = report->node,
                                    .start = report->start,
                                    .end = report->end,
                                    .counts = attribution->counts,
                                    .count = attribution->count};
    traffic_step_add_sample(step, packed_sample_create(&sample), fingerprint);
    traffic_step_add_savings(step, &savings);
}

void attribution_finish(struct attribution *attribution, struct traffic_step *step)
{
    if (attribution->path_count)
        step->uncatalogued = top_paths_add(NULL, attribution->paths, attribution->path_count);
    free(attribution->counts);
    free(attribution->paths);
    arena_free(&attribution->arena);
}
