#include "api/traffic.h"

#include "base/memory.h"

static struct traffic_route *claim_route(struct traffic *traffic, const struct http_route *route)
{
    for (size_t i = 0; i < traffic->route_count; i++)
        if (traffic->routes[i].route == route)
            return &traffic->routes[i];
    size_t last = traffic->route_count++;
    traffic->routes = memory_resize(traffic->routes, last + 1, sizeof *traffic->routes);
    traffic->routes[last] = (struct traffic_route){.route = route};
    return &traffic->routes[last];
}

void traffic_count(struct traffic *traffic, const struct http_route *route, int status)
{
    struct traffic_route *row = claim_route(traffic, route);
    size_t at = 0;
    while (at < row->status_count && row->statuses[at].status != status)
        at++;
    if (at == row->status_count) {
        row->statuses = memory_resize(row->statuses, ++row->status_count, sizeof *row->statuses);
        row->statuses[at] = (struct traffic_status){.status = status};
    }
    row->statuses[at].count++;
}

void traffic_time(struct traffic *traffic, const struct http_route *route, double seconds)
{
    histogram_add(&claim_route(traffic, route)->seconds, seconds);
}

struct traffic traffic_copy(const struct traffic *traffic)
{
    struct traffic copy = {memory_allocate(traffic->route_count, sizeof *copy.routes),
                           traffic->route_count};
    for (size_t i = 0; i < copy.route_count; i++) {
        const struct traffic_route *row = &traffic->routes[i];
        copy.routes[i] = *row;
        copy.routes[i].statuses =
            memory_copy(row->statuses, row->status_count, sizeof *row->statuses);
    }
    return copy;
}

void traffic_clear(struct traffic *traffic)
{
    for (size_t i = 0; i < traffic->route_count; i++)
        free(traffic->routes[i].statuses);
    free(traffic->routes);
    *traffic = (struct traffic){0};
}
