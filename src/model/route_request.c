/* The index matches loosely, as a search should. This filters its candidates. */
#include "model/route_request.h"

#include <string.h>

#include "base/memory.h"

struct request_filter {
    const struct route_request *request;
    struct url_parts asked, origin;
};

static bool is_at_origin(const struct request_filter *filter)
{
    return filter->request->origin && url_parts_same_host(filter->asked.host, filter->origin.host);
}

static void start_filter(struct request_filter *filter, const struct route_request *request)
{
    filter->request = request;
    url_parts_split(request->url, &filter->asked);
    url_parts_split(request->origin ? request->origin : "", &filter->origin);
}

/* A path without a first slash goes below the origin's last folder. */
static bool has_path(const struct request_filter *filter, const char *url,
                     const struct url_parts *file)
{
    if (!filter->request->origin || file->host.length || url[0] == '/')
        return strcmp(filter->asked.path, file->path) == 0;
    char *whole = memory_format("%s/%s", filter->request->origin, url);
    struct url_parts resolved;
    url_parts_split(whole, &resolved);
    free(whole);
    return strcmp(filter->asked.path, resolved.path) == 0;
}

static bool has_host(const struct request_filter *filter, const struct url_parts *file)
{
    if (!filter->asked.host.length)
        return true;
    return file->host.length ? url_parts_same_host(filter->asked.host, file->host)
                             : filter->request->any_origin || is_at_origin(filter);
}

static bool answers(const char *url, const struct byte_range *range, const void *context)
{
    const struct request_filter *filter = context;
    const struct byte_range *asked = &filter->request->range;
    if (range->known && !filter->request->any_range &&
        !(asked->known && asked->first >= range->first && asked->last <= range->last))
        return false;
    struct url_parts file;
    url_parts_split(url, &file);
    return file.query.length == filter->asked.query.length &&
           memcmp(file.query.data, filter->asked.query.data, file.query.length) == 0 &&
           has_host(filter, &file) && has_path(filter, url, &file);
}

struct url_matches route_request_match(const struct route_request *request,
                                       const struct tree *index)
{
    struct request_filter filter;
    start_filter(&filter, request);
    struct url_matches found = {0};
    struct url_filter accept = {answers, &filter, 0};
    url_index_search(index, &filter.asked, &accept, &found);
    if (!is_at_origin(&filter))
        return found;
    /* The index has a relative path without the origin's folders, of which ".." may leave some. */
    const struct url_parts *asked = &filter.asked;
    for (size_t i = 1; i <= filter.origin.path_length && i < asked->path_length &&
                       asked->path[i - 1] == filter.origin.path[i - 1];
         i++) {
        if (asked->path[i] != '/')
            continue;
        struct url_parts below = {asked->host, asked->query, asked->path_length - i, ""};
        memcpy(below.path, asked->path + i, below.path_length + 1);
        url_index_search(index, &below, &accept, &found);
    }
    return found;
}

bool route_request_knows_host(const struct route_request *request, const struct tree *index)
{
    struct request_filter filter;
    start_filter(&filter, request);
    return (filter.asked.host.length && url_index_has_host(index, filter.asked.host)) ||
           (is_at_origin(&filter) && url_index_has_host(index, (struct text){"", 0}));
}
