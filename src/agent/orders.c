#include "agent/orders.h"

#include "base/units.h"
#include "model/pair.h"
#include "json/value.h"

static void finish_orders(void *object)
{
    struct orders *orders = object;
    arena_free(&orders->arena);
}

static bool read_key(const json_t *entry, struct arena *arena, const char **key,
                     struct error *error)
{
    char content[ID_MAX_LENGTH + 1];
    char item[ID_MAX_LENGTH + 1];
    if (!id_read(json_object_get(entry, "content"), content, error))
        return error_in_key(error, "content");
    if (!id_read(json_object_get(entry, "item"), item, error))
        return error_in_key(error, "item");
    *key = arena_copy_text(arena, pair_join(content, item).key);
    return true;
}

static bool read_range(const json_t *range, struct location *location, struct error *error)
{
    location->ranged = range && !json_is_null(range);
    return !location->ranged ||
           (json_value_whole(json_array_get(range, 0), 0, UNITS_MAX_SIZE, &location->first,
                             error) &&
            json_value_whole(json_array_get(range, 1), 0, UNITS_MAX_SIZE, &location->last, error));
}

static bool read_order(const json_t *entry, const char *origin, struct arena *arena,
                       struct order *order, struct error *error)
{
    struct location *location = &order->location;
    if (!read_key(entry, arena, &order->key, error))
        return false;
    if (!json_value_size(json_object_get(entry, "size"), 1, &order->size, error))
        return error_in_key(error, "size");
    if (!read_range(json_object_get(entry, "range"), location, error))
        return error_in_key(error, "range");
    const char *digest = json_string_value(json_object_get(entry, "sha256"));
    const char *url = json_string_value(json_object_get(entry, "url"));
    order->sha256 = digest ? arena_copy_text(arena, digest) : "";
    if (location->ranged && location->last - location->first + 1 != order->size)
        order->problem = "the range is not as long as the size says";
    else
        order->problem = location_resolve(location, url, origin, arena);
    return true;
}

static bool read_items(const json_t *list, const char *origin, struct orders *orders,
                       struct error *error)
{
    if (!json_is_array(list))
        return json_value_refuse(list, error, "a list");
    orders->count = json_array_size(list);
    orders->items = arena_allocate(&orders->arena, orders->count, sizeof *orders->items);
    for (size_t i = 0; i < orders->count; i++)
        if (!read_order(json_array_get(list, i), origin, &orders->arena, &orders->items[i], error))
            return error_in_index(error, i);
    return true;
}

static bool read_keys(const json_t *list, struct arena *arena, struct key_list *keys,
                      struct error *error)
{
    keys->count = json_array_size(list);
    keys->keys = arena_allocate(arena, keys->count, sizeof *keys->keys);
    for (size_t i = 0; i < keys->count; i++)
        if (!read_key(json_array_get(list, i), arena, &keys->keys[i], error))
            return error_in_index(error, i);
    return true;
}

static bool read_plan(const json_t *plan, const char *origin, struct orders *orders,
                      struct error *error)
{
    if (!json_value_whole(json_object_get(plan, "version"), 0, INT64_MAX, &orders->version, error))
        return error_in_key(error, "version");
    if (!read_items(json_object_get(plan, "items"), origin, orders, error))
        return error_in_key(error, "items");
    if (!read_keys(json_object_get(plan, "evict"), &orders->arena, &orders->evict, error))
        return error_in_key(error, "evict");
    if (!read_keys(json_object_get(plan, "purge"), &orders->arena, &orders->purge, error))
        return error_in_key(error, "purge");
    return true;
}

const struct orders *orders_read(const json_t *plan, const char *origin, struct error *error)
{
    struct orders *orders = counted_create(sizeof *orders, finish_orders);
    if (read_plan(plan, origin, orders, error))
        return orders;
    counted_release(orders);
    return NULL;
}
