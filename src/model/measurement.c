/* Reads reported sizes, puts them in a content, and keeps them when the guess is posted again. */
#include "model/measurement.h"

#include "base/memory.h"
#include "model/pair.h"
#include "model/schema.h"

static bool read_content(const json_t *json, const char *content, struct tree *sizes,
                         struct error *error)
{
    if (!json_is_object(json))
        return json_value_refuse(json, error, "an object of sizes by item id");
    const char *item = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, item, member) {
        int64_t size = 0;
        if (!id_check(item, error) || !json_value_size(member, 1, &size, error))
            return error_in_key(error, item);
        struct measurement *measurement = refcount_create(sizeof *measurement, NULL);
        measurement->size = size;
        tree_put(sizes, pair_join(content, item).key, measurement);
        refcount_release(measurement);
    }
    return true;
}

bool measurement_read_all(const json_t *json, struct tree *sizes, struct error *error)
{
    if (!json_is_object(json))
        return json_value_refuse(json, error, "an object such as {\"content\": {\"item\": 4096}}");
    const char *content = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, content, member) {
        if (!id_check(content, error) || !read_content(member, content, sizes, error))
            return error_in_key(error, content);
    }
    return true;
}

const struct content *measurement_apply(const struct content *content, const int64_t *sizes)
{
    struct content *made = schema_merge(&content_schema, content, content, 0);
    refcount_release(made->items);
    made->items = item_list_measure(content->items, sizes);
    return made;
}

/* 0 if there is none to keep. */
static int64_t find_measured_size(const struct item_list *known, const struct item *item)
{
    uint32_t index =
        item_source_of(item)->estimated ? item_list_find(known, item->id) : ITEM_ABSENT;
    const struct item *old = index == ITEM_ABSENT ? NULL : &known->items[index];
    return old && item_source_of(old)->measured && item_same_source(old, item) &&
                   item_can_measure(item, old->size)
               ? old->size
               : 0;
}

const struct content *measurement_keep(const struct content *before, const struct content *after)
{
    const struct item_list *items = after->items;
    int64_t *sizes = NULL;
    for (uint32_t i = 0; items != before->items && i < items->count; i++) {
        int64_t size = find_measured_size(before->items, &items->items[i]);
        if (size && !sizes)
            sizes = memory_allocate(items->count, sizeof *sizes);
        if (size)
            sizes[i] = size;
    }
    const struct content *kept = sizes ? measurement_apply(after, sizes) : refcount_retain(after);
    free(sizes);
    return kept;
}
