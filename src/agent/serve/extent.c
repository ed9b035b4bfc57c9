/* Reads ranges and validators, and compares them with a request, the catalogue and each other. */
#include "agent/serve/extent.h"

#include <event2/http.h>
#include <inttypes.h>
#include <string.h>

#include "base/memory.h"

struct reply_extent extent_read(const struct upstream_reply *reply)
{
    const char *etag = evhttp_find_header(&reply->fields, "ETag");
    struct reply_extent extent = {
        .is_contiguous = reply->status == 200,
        .length = reply->length,
        .total = reply->status == 200 ? reply->length : -1,
        .etag = etag && etag[0] == '"' ? memory_copy_text(etag) : NULL,
        .modified = fields_join(&reply->fields, "Last-Modified"),
        .encoding = fields_join(&reply->fields, "Content-Encoding"),
    };
    if (reply->status != 206 && reply->status != 416)
        return extent;
    struct byte_range range = fields_read_content_range(
        evhttp_find_header(&reply->fields, "Content-Range"), &extent.total);
    int64_t length = range.last - range.first + 1;
    if (reply->status == 206 && range.known && (reply->length < 0 || reply->length == length)) {
        extent.is_contiguous = true;
        extent.first = range.first;
        extent.length = length;
    }
    return extent;
}

void extent_clear(struct reply_extent *extent)
{
    free(extent->etag);
    free(extent->modified);
    free(extent->encoding);
    *extent = (struct reply_extent){0};
}

bool extent_fits_catalog(int64_t total, const struct route *route)
{
    for (size_t i = 0; i < route->file_count; i++) {
        const struct route_file *file = &route->files[i];
        if (file->range.known ? total > file->range.last : file->size < 0 || file->size == total)
            return true;
    }
    return false;
}

static bool is_range_asked(const struct reply_extent *extent, const struct exchange *exchange)
{
    const struct byte_range *asked = &exchange->range;
    if (!asked->known) /* a suffix, or several */
        return exchange_get_header(exchange, "Range");
    int64_t last = extent->first + extent->length - 1;
    return extent->is_contiguous && extent->first == asked->first &&
           (last == asked->last || (last < asked->last && last == extent->total - 1));
}

bool extent_answers(const struct reply_extent *extent, int status, const struct exchange *exchange)
{
    if (extent->total >= 0 && !extent_fits_catalog(extent->total, &exchange->route))
        return false;
    switch (status) {
    case 200: /* A server may ignore Range, but a player would take that for the range. */
        return !exchange_get_header(exchange, "Range") || exchange->is_head ||
               exchange_get_header(exchange, "If-Range");
    case 206:
        return is_range_asked(extent, exchange);
    case 304:
        return exchange_get_header(exchange, "If-None-Match") ||
               exchange_get_header(exchange, "If-Modified-Since");
    case 416:
        return exchange->range.known && extent->total >= 0 &&
               exchange->range.first >= extent->total;
    default:
        return false;
    }
}

bool extent_has_validator(const struct reply_extent *extent)
{
    return extent->is_contiguous && (extent->etag || (extent->modified && extent->total >= 0));
}

char *extent_format_rest(const struct reply_extent *extent, int64_t sent)
{
    if (extent->length < 0)
        return memory_format("bytes=%" PRId64 "-", extent->first + sent);
    return memory_format("bytes=%" PRId64 "-%" PRId64, extent->first + sent,
                         extent->first + extent->length - 1);
}

static bool are_same(const char *one, const char *other)
{
    return one && other && strcmp(one, other) == 0;
}

static bool is_same_version(const struct reply_extent *one, const struct reply_extent *other)
{
    bool have_totals = one->total >= 0 && other->total >= 0;
    if ((have_totals && one->total != other->total) ||
        ((one->encoding || other->encoding) && !are_same(one->encoding, other->encoding)))
        return false;
    if (one->etag && other->etag)
        return are_same(one->etag, other->etag);
    return have_totals && are_same(one->modified, other->modified);
}

bool extent_is_rest(const struct reply_extent *extent, int64_t sent,
                    const struct reply_extent *rest)
{
    int64_t end = extent->length < 0 ? rest->total : extent->first + extent->length;
    return rest->is_contiguous && rest->first == extent->first + sent && rest->length >= 0 &&
           rest->first + rest->length == end && is_same_version(extent, rest);
}
