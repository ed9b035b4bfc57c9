/* Builds, searches, reads and writes runs of positions. */
#include "model/route_items.h"

#include <assert.h>

#include "base/fingerprint.h"
#include "json/value.h"
#include "json/write.h"

static struct route_items *start_items(size_t run_count)
{
    struct route_items *items =
        refcount_create(sizeof *items + run_count * sizeof *items->runs, NULL);
    items->fingerprint = FINGERPRINT_EMPTY;
    return items;
}

static void add_run(struct route_items *items, uint32_t first, uint32_t last)
{
    items->runs[items->count++] = (struct route_run){first, last};
    items->fingerprint = fingerprint_add_number(items->fingerprint, (uint64_t)first << 32 | last);
}

const struct route_items *route_items_create(const bool *marked, uint32_t count)
{
    size_t run_count = 0;
    for (uint32_t i = 0; i < count; i++)
        run_count += marked[i] && (!i || !marked[i - 1]);
    if (!run_count)
        return NULL;
    struct route_items *items = start_items(run_count);
    for (uint32_t i = 0, first = 0; i < count; i++)
        if (!marked[i])
            first = i + 1;
        else if (i + 1 == count || !marked[i + 1])
            add_run(items, first, i);
    return items;
}

const struct route_items *route_items_create_all(uint32_t count)
{
    assert(count > 0);
    struct route_items *items = start_items(1);
    add_run(items, 0, count - 1);
    return items;
}

bool route_items_have(const struct route_items *items, uint32_t position)
{
    for (uint32_t low = 0, high = items ? items->count : 0; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (position < items->runs[middle].first)
            high = middle;
        else if (position > items->runs[middle].last)
            low = middle + 1;
        else
            return true;
    }
    return false;
}

bool route_items_include(const struct route_items *items, const struct route_items *part)
{
    uint32_t next = 0, count = items ? items->count : 0;
    for (uint32_t i = 0; part && i < part->count; i++) {
        while (next < count && items->runs[next].last < part->runs[i].last)
            next++;
        if (next == count || items->runs[next].first > part->runs[i].first)
            return false;
    }
    return true;
}

uint64_t route_items_fingerprint(const struct route_items *items)
{
    return items ? items->fingerprint : 0;
}

void route_items_write(const struct route_items *items, struct buffer *out)
{
    json_write_raw(out, "[");
    for (uint32_t i = 0; items && i < items->count; i++) {
        json_write_raw(out, "[");
        json_write_integer(out, items->runs[i].first);
        json_write_integer(out, items->runs[i].last);
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, ']');
}

static bool read_run(const json_t *json, uint32_t count, struct route_items *items,
                     struct error *error)
{
    int64_t least = items->count ? (int64_t)items->runs[items->count - 1].last + 1 : 0;
    int64_t first = 0, last = 0;
    if (!json_value_whole(json_array_get(json, 0), least, (int64_t)count - 1, &first, error))
        return error_in_index(error, 0);
    if (!json_value_whole(json_array_get(json, 1), first, (int64_t)count - 1, &last, error))
        return error_in_index(error, 1);
    add_run(items, (uint32_t)first, (uint32_t)last);
    return true;
}

bool route_items_read(const json_t *json, uint32_t count, const struct route_items **items,
                      struct error *error)
{
    *items = NULL;
    if (json && !json_is_array(json))
        return json_value_refuse(json, error, "a list of [first, last]");
    if (!json_array_size(json))
        return true;
    struct route_items *made = start_items(json_array_size(json));
    for (size_t i = 0; i < json_array_size(json); i++) {
        if (!read_run(json_array_get(json, i), count, made, error)) {
            refcount_release(made);
            return error_in_index(error, i);
        }
    }
    *items = made;
    return true;
}
