/* Parses a plan an entry at a time: with long lists of files its text can be hundreds of MB. */
#include "agent/fill/agent_plan.h"

#include "base/memory.h"
#include "json/reader.h"

#define LONGEST_ENTRY ((size_t)256 << 20)
#define SHORTEST_LISTED_FILE 12 /* bytes: {"url":"a"}, */

static struct key_list *find_list(struct agent_plan *plan, const char *name)
{
    if (strcmp(name, "evict") == 0 || strcmp(name, "evict_first") == 0)
        return &plan->evict_first;
    if (strcmp(name, "evict_last") == 0)
        return &plan->evict_last;
    if (strcmp(name, "remove") == 0)
        return &plan->remove;
    return strcmp(name, "purge") == 0 ? &plan->purge : NULL;
}

static bool add_key(struct agent_plan *plan, struct key_list *list, struct text text,
                    struct error *error)
{
    struct pair key;
    json_t *entry = json_reader_load(text.data, text.length, error);
    bool good = entry && planned_item_read_key(entry, &key, error);
    json_decref(entry);
    if (!good)
        return false;
    list->keys = memory_reserve(list->keys, &list->capacity, list->count + 1, sizeof *list->keys);
    list->keys[list->count++] = arena_copy_text(&plan->arena, key.key);
    return true;
}

static bool count_file(const char *name, struct text element, void *context, struct error *error)
{
    (void)element, (void)error;
    *(size_t *)context += strcmp(name, "files") == 0;
    return true;
}

/*
 * A tree takes up to 30 times the room of a list's text, so one that is too long is only counted,
 * and left out. NULL on error.
 */
static json_t *load_entry(struct text text, size_t *listed, struct error *error)
{
    struct json_splitter splitter = {.take = count_file, .context = listed, .limit = text.length};
    bool is_too_long = text.length > (size_t)PLANNED_ITEM_MAX_LISTED * SHORTEST_LISTED_FILE &&
                       json_splitter_feed(&splitter, text, error) &&
                       *listed > PLANNED_ITEM_MAX_LISTED;
    json_t *entry = is_too_long ? json_splitter_finish(&splitter, error)
                                : json_reader_load(text.data, text.length, error);
    json_splitter_free(&splitter);
    return entry;
}

static bool add_item(struct agent_plan *plan, struct text text, struct error *error)
{
    size_t listed = 0;
    json_t *entry = load_entry(text, &listed, error);
    const struct planned_item *planned =
        entry ? planned_item_read(entry, listed > PLANNED_ITEM_MAX_LISTED, plan->origin, error)
              : NULL;
    json_decref(entry);
    if (!planned)
        return false;
    plan->items = memory_reserve(plan->items, &plan->capacity, plan->count + 1,
                                 sizeof(const struct planned_item *));
    plan->items[plan->count++] = plan->intern(planned, plan->context);
    return true;
}

static bool add_prefetched(struct agent_plan *plan, struct text text, struct error *error)
{
    json_t *id = json_loadb(text.data, text.length, JSON_DECODE_ANY, NULL);
    bool good = json_is_string(id) || json_value_refuse(id, error, "an id");
    if (good)
        tree_put(&plan->prefetch, json_string_value(id), NULL);
    json_decref(id);
    return good;
}

static bool take_element(const char *name, struct text element, void *context, struct error *error)
{
    struct agent_plan *plan = context;
    if (strcmp(name, "items") == 0 || strcmp(name, "add") == 0)
        return add_item(plan, element, error);
    if (strcmp(name, "prefetch") == 0)
        return add_prefetched(plan, element, error);
    struct key_list *list = find_list(plan, name);
    return !list || add_key(plan, list, element, error);
}

void agent_plan_start(struct agent_plan *plan, const char *origin, agent_plan_interner *intern,
                      void *context)
{
    *plan = (struct agent_plan){
        .origin = origin,
        .intern = intern,
        .context = context,
        .splitter = {.take = take_element, .context = plan, .limit = LONGEST_ENTRY}};
}

void agent_plan_feed(struct agent_plan *plan, struct text bytes)
{
    plan->has_failed =
        plan->has_failed || !json_splitter_feed(&plan->splitter, bytes, &plan->error);
}

static bool read_number(const json_t *outline, const char *name, int64_t *number,
                        struct error *error)
{
    return json_value_whole(json_object_get(outline, name), 0, INT64_MAX, number, error) ||
           error_in_key(error, name);
}

static bool read_outline(const json_t *outline, struct agent_plan *plan, struct error *error)
{
    const json_t *items = json_object_get(outline, "items");
    if (!read_number(outline, "version", &plan->version, error))
        return false;
    /* A mode from a newer daemon is not "now", so nothing is fetched at the wrong time. */
    const char *fill = json_string_value(json_object_get(outline, "fill"));
    if (fill && fill_mode_parse(fill, &plan->fill))
        plan->fill = (struct fill_mode){.timing = FILL_ON_DEMAND};
    if (plan->is_delta)
        return read_number(outline, "base", &plan->base, error) &&
               read_number(outline, "count", &plan->total_count, error) &&
               read_number(outline, "used", &plan->total_bytes, error);
    return json_is_array(items) || json_value_refuse(items, error, "a list") ||
           error_in_key(error, "items");
}

bool agent_plan_finish(struct agent_plan *plan, bool is_delta)
{
    plan->is_delta = is_delta;
    json_t *outline = plan->has_failed ? NULL : json_splitter_finish(&plan->splitter, &plan->error);
    bool good = outline && read_outline(outline, plan, &plan->error);
    json_decref(outline);
    return good;
}

void agent_plan_clear(struct agent_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        refcount_release(plan->items[i]);
    free(plan->items);
    free(plan->remove.keys);
    free(plan->evict_first.keys);
    free(plan->evict_last.keys);
    free(plan->purge.keys);
    tree_clear(&plan->prefetch);
    json_splitter_free(&plan->splitter);
    arena_free(&plan->arena);
}
