/* Counts and times answered requests, for /metrics. */
#include "api/request_stats.h"

#include "base/memory.h"

static struct request_stats_route *find_or_add_route(struct request_stats *stats,
                                                     const struct http_route *route)
{
    for (size_t i = 0; i < stats->route_count; i++)
        if (stats->routes[i].route == route)
            return &stats->routes[i];
    size_t last = stats->route_count++;
    stats->routes = memory_resize(stats->routes, last + 1, sizeof *stats->routes);
    stats->routes[last] = (struct request_stats_route){.route = route};
    return &stats->routes[last];
}

void request_stats_count(struct request_stats *stats, const struct http_route *route, int status)
{
    struct request_stats_route *row = find_or_add_route(stats, route);
    size_t at = 0;
    while (at < row->status_count && row->statuses[at].status != status)
        at++;
    if (at == row->status_count) {
        row->statuses = memory_resize(row->statuses, ++row->status_count, sizeof *row->statuses);
        row->statuses[at] = (struct request_stats_status){.status = status};
    }
    row->statuses[at].count++;
}

void request_stats_time(struct request_stats *stats, const struct http_route *route, double seconds)
{
    histogram_add(&find_or_add_route(stats, route)->seconds, seconds);
}

struct request_stats request_stats_copy(const struct request_stats *stats)
{
    struct request_stats copy = {memory_allocate(stats->route_count, sizeof *copy.routes),
                                 stats->route_count};
    for (size_t i = 0; i < copy.route_count; i++) {
        const struct request_stats_route *row = &stats->routes[i];
        copy.routes[i] = *row;
        copy.routes[i].statuses =
            memory_copy(row->statuses, row->status_count, sizeof *row->statuses);
    }
    return copy;
}

void request_stats_clear(struct request_stats *stats)
{
    for (size_t i = 0; i < stats->route_count; i++)
        free(stats->routes[i].statuses);
    free(stats->routes);
    *stats = (struct request_stats){0};
}
