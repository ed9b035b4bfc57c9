/* Holds the present table, and looks URLs up in it. */
#include "agent/serve/routes.h"

#include <pthread.h>

#include "base/memory.h"
#include "model/route_request.h"

struct routes {
    const char *node, *origin;
    pthread_mutex_t lock; /* for `table` */
    const struct route_table *table;
};

struct routes *routes_create(const char *node, const char *origin)
{
    struct routes *routes = memory_allocate(1, sizeof *routes);
    *routes = (struct routes){node, origin, PTHREAD_MUTEX_INITIALIZER, route_table_copy(NULL)};
    return routes;
}

void routes_free(struct routes *routes)
{
    refcount_release(routes->table);
    pthread_mutex_destroy(&routes->lock);
    free(routes);
}

const struct route_table *routes_get_table(struct routes *routes)
{
    pthread_mutex_lock(&routes->lock);
    const struct route_table *table = refcount_retain(routes->table);
    pthread_mutex_unlock(&routes->lock);
    return table;
}

void routes_set_table(struct routes *routes, const struct route_table *table)
{
    pthread_mutex_lock(&routes->lock);
    const struct route_table *old = routes->table;
    routes->table = refcount_retain(table);
    pthread_mutex_unlock(&routes->lock);
    refcount_release(old);
}

static struct route_file take_match(const struct route_table *table, const struct url_match *match,
                                    struct route_ranking *ranking)
{
    const struct route_entry *entry = tree_get(&table->entries, match->content->id);
    struct route_span span = route_definition_get_span(entry->definition, match->item);
    return (struct route_file){
        .key = pair_join(match->content->id, span.item_id),
        .version = span.version,
        .position = span.position + match->file,
        .size = match->size ? match->size : -1,
        .range = match->range,
        .has_digest = span.has_digests,
        .is_own = route_ranking_add(ranking, match->content->id, entry->holdings, entry->count,
                                    span.item),
    };
}

void routes_find(struct routes *routes, const char *url, const struct byte_range *asked,
                 struct route *found)
{
    const struct route_table *table = routes_get_table(routes);
    struct route_request request = {.url = url, .origin = routes->origin};
    if (asked)
        request.range = *asked;
    struct url_matches matches = route_request_match(&request, &table->urls);
    struct route_ranking ranking = {.asker = routes->node,
                                    .url = url,
                                    .untrusted_serve_viewers = table->untrusted_serve_viewers};
    struct route_file *files = memory_allocate(matches.count, sizeof *files);
    for (size_t i = 0; i < matches.count; i++)
        files[i] = take_match(table, &matches.matches[i], &ranking);
    route_ranking_finish(&ranking);
    *found = (struct route){files, matches.count, ranking.nodes, ranking.count, table};
    free(matches.matches);
}

void route_clear(struct route *route)
{
    free(route->files);
    free(route->nodes);
    refcount_release(route->table);
    *route = (struct route){0};
}

bool routes_know_origin(struct routes *routes, const char *url)
{
    const struct route_table *table = routes_get_table(routes);
    struct route_request request = {.url = url, .origin = routes->origin};
    bool knows = route_request_knows_host(&request, &table->urls);
    refcount_release(table);
    return knows;
}
