/* Parses a plan an entry at a time: with long lists of files its text can be hundreds of MB. */
#include "agent/fill/agent_plan.h"

#include "base/memory.h"
#include "json/reader.h"

#define LONGEST_ENTRY ((size_t)256 << 20)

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

static bool add_key(struct agent_plan *plan, struct key_list *list, const json_t *entry,
                    struct error *error)
{
    struct pair key;
    if (!planned_item_read_key(entry, &key, error))
        return false;
    list->keys = memory_reserve(list->keys, &list->capacity, list->count + 1, sizeof *list->keys);
    list->keys[list->count++] = arena_copy_text(&plan->arena, key.key);
    return true;
}

static bool add_item(struct agent_plan *plan, const json_t *entry, struct error *error)
{
    const struct planned_item *planned = planned_item_read(entry, plan->origin, error);
    if (!planned)
        return false;
    plan->items = memory_reserve(plan->items, &plan->capacity, plan->count + 1,
                                 sizeof(const struct planned_item *));
    plan->items[plan->count++] = plan->intern(planned, plan->context);
    return true;
}

static bool take_element(const char *name, struct text element, void *context, struct error *error)
{
    struct agent_plan *plan = context;
    struct key_list *list = find_list(plan, name);
    if (!list && strcmp(name, "items") != 0 && strcmp(name, "add") != 0)
        return true;
    json_t *entry = json_reader_load(element.data, element.length, error);
    bool good = entry && (list ? add_key(plan, list, entry, error) : add_item(plan, entry, error));
    json_decref(entry);
    return good;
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
    json_splitter_free(&plan->splitter);
    arena_free(&plan->arena);
}
