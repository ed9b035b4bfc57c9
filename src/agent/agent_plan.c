/* Reads the daemon's plan, and finds each item's location. */
#include "agent/agent_plan.h"

#include "base/units.h"
#include "model/pair.h"
#include "json/value.h"

static void finish_plan(void *object)
{
    struct agent_plan *plan = object;
    arena_free(&plan->arena);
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

static bool read_item(const json_t *entry, const char *origin, struct arena *arena,
                      struct planned_item *planned, struct error *error)
{
    struct location *location = &planned->location;
    if (!read_key(entry, arena, &planned->key, error))
        return false;
    if (!json_value_size(json_object_get(entry, "size"), 1, &planned->size, error))
        return error_in_key(error, "size");
    if (!read_range(json_object_get(entry, "range"), location, error))
        return error_in_key(error, "range");
    const char *digest = json_string_value(json_object_get(entry, "sha256"));
    const char *url = json_string_value(json_object_get(entry, "url"));
    planned->sha256 = digest ? arena_copy_text(arena, digest) : "";
    if (location->ranged && location->last - location->first + 1 != planned->size)
        planned->problem = "the range is not as long as the size says";
    else
        planned->problem = location_resolve(location, url, origin, arena);
    return true;
}

static bool read_items(const json_t *list, const char *origin, struct agent_plan *plan,
                       struct error *error)
{
    if (!json_is_array(list))
        return json_value_refuse(list, error, "a list");
    plan->count = json_array_size(list);
    plan->items = arena_allocate(&plan->arena, plan->count, sizeof *plan->items);
    for (size_t i = 0; i < plan->count; i++)
        if (!read_item(json_array_get(list, i), origin, &plan->arena, &plan->items[i], error))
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

static bool read_plan(const json_t *document, const char *origin, struct agent_plan *plan,
                      struct error *error)
{
    if (!json_value_whole(json_object_get(document, "version"), 0, INT64_MAX, &plan->version,
                          error))
        return error_in_key(error, "version");
    if (!read_items(json_object_get(document, "items"), origin, plan, error))
        return error_in_key(error, "items");
    if (!read_keys(json_object_get(document, "evict"), &plan->arena, &plan->evict, error))
        return error_in_key(error, "evict");
    if (!read_keys(json_object_get(document, "purge"), &plan->arena, &plan->purge, error))
        return error_in_key(error, "purge");
    return true;
}

const struct agent_plan *agent_plan_read(const json_t *document, const char *origin,
                                         struct error *error)
{
    struct agent_plan *plan = refcount_create(sizeof *plan, finish_plan);
    if (read_plan(document, origin, plan, error))
        return plan;
    refcount_release(plan);
    return NULL;
}
