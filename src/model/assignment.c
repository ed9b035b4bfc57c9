/* Builds, compares, saves and loads one node's share of a placement. */
#include "model/assignment.h"

#include <assert.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "model/pair.h"
#include "model/schema.h"
#include "json/reader.h"
#include "json/write.h"

static void finish_assignment(void *object)
{
    struct assignment *assignment = object;
    for (size_t i = 0; i < assignment->group_count; i++)
        refcount_release(assignment->groups[i].content);
    free(assignment->groups);
    free(assignment->items);
}

struct assignment *assignment_create(void)
{
    return refcount_create(sizeof(struct assignment), finish_assignment);
}

void assignment_add(struct assignment *assignment, const struct content *content, uint32_t item)
{
    assert(!refcount_is_shared(assignment) && item < content->items->count);
    size_t groups = assignment->group_count;
    /* Lookups are binary searches, so both orders matter. */
    if (groups && assignment->groups[groups - 1].content == content) {
        assert(assignment->items[assignment->item_count - 1] < item);
    } else {
        assert(!groups || strcmp(assignment->groups[groups - 1].content->id, content->id) < 0);
        assignment->groups = memory_reserve(assignment->groups, &assignment->reserved_groups,
                                            groups + 1, sizeof *assignment->groups);
        assignment->groups[assignment->group_count++] = (struct assignment_group){
            refcount_retain(content), (uint32_t)assignment->item_count, 0};
    }
    assignment->groups[assignment->group_count - 1].count++;
    assignment->items = memory_reserve(assignment->items, &assignment->reserved_items,
                                       assignment->item_count + 1, sizeof *assignment->items);
    assignment->items[assignment->item_count++] = item;
    assignment->used += content->items->items[item].size;
}

static int compare_group(const void *id, const void *element)
{
    const struct assignment_group *group = element;
    return strcmp(id, group->content->id);
}

static int compare_indices(const void *left, const void *right)
{
    uint32_t first = *(const uint32_t *)left;
    uint32_t second = *(const uint32_t *)right;
    return (first > second) - (first < second);
}

const struct assignment_group *assignment_find_group(const struct assignment *assignment,
                                                     const char *content)
{
    if (!assignment || !assignment->group_count)
        return NULL;
    return bsearch(content, assignment->groups, assignment->group_count, sizeof *assignment->groups,
                   compare_group);
}

static const struct item *find_index(const struct assignment *assignment,
                                     const struct assignment_group *group, uint32_t index)
{
    bool found = bsearch(&index, &assignment->items[group->first], group->count, sizeof index,
                         compare_indices);
    return found ? &group->content->items->items[index] : NULL;
}

const struct item *assignment_find_in_group(const struct assignment *assignment,
                                            const struct assignment_group *group, const char *item)
{
    return group ? find_index(assignment, group, item_list_find(group->content->items, item))
                 : NULL;
}

const struct item *assignment_find(const struct assignment *assignment, const char *content,
                                   const char *item)
{
    return assignment_find_in_group(assignment, assignment_find_group(assignment, content), item);
}

const struct assignment_group *assignment_seek_group(const struct assignment *assignment,
                                                     size_t *next, const struct content *content)
{
    while (assignment && *next < assignment->group_count) {
        const struct assignment_group *group = &assignment->groups[*next];
        int order = group->content == content ? 0 : compare_group(content->id, group);
        if (order < 0)
            break;
        ++*next;
        if (order == 0)
            return group;
    }
    return NULL;
}

bool assignment_shares_group(const struct assignment *left, const struct assignment_group *one,
                             const struct assignment *right, const struct assignment_group *other)
{
    return one && one->count == other->count &&
           (one->content == other->content || one->content->items == other->content->items) &&
           memcmp(&left->items[one->first], &right->items[other->first],
                  one->count * sizeof *left->items) == 0;
}

/* The bytes of `after` that have no counterpart in `before` that is the `same`. */
static int64_t count_new_bytes(const struct assignment *before, const struct assignment *after,
                               bool (*same)(const struct item *left, const struct item *right))
{
    int64_t bytes = 0;
    size_t next = 0;
    for (size_t g = 0; after && after != before && g < after->group_count; g++) {
        const struct assignment_group *group = &after->groups[g];
        const struct assignment_group *old_group =
            assignment_seek_group(before, &next, group->content);
        if (assignment_shares_group(before, old_group, after, group))
            continue;
        for (size_t i = 0; i < group->count; i++) {
            const struct item *item = assignment_item(after, group, i);
            const struct item *old = NULL;
            if (old_group) {
                const struct item_list *old_items = old_group->content->items;
                old = find_index(before, old_group,
                                 old_items == group->content->items
                                     ? after->items[group->first + i]
                                     : item_list_find(old_items, item->id));
            }
            if (!old || !same(old, item))
                bytes += item->size;
        }
    }
    return bytes;
}

bool assignment_equal(const struct assignment *left, const struct assignment *right)
{
    return (left ? left->item_count : 0) == (right ? right->item_count : 0) &&
           count_new_bytes(left, right, item_same_delivery) == 0;
}

int64_t assignment_moved(const struct assignment *before, const struct assignment *after)
{
    return count_new_bytes(before, after, item_same_bytes);
}

void assignment_write(const struct assignment *assignment, struct buffer *out)
{
    json_write_raw(out, "{");
    for (size_t g = 0; g < assignment->group_count; g++) {
        const struct assignment_group *group = &assignment->groups[g];
        json_write_key(out, group->content->id);
        json_write_raw(out, "[");
        for (size_t i = 0; i < group->count; i++)
            json_write_text(out, assignment_item(assignment, group, i)->id);
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, '}');
}

/* The content's item with this id, or NULL. Either argument may be NULL too. */
static const struct item *find_item(const struct content *content, const char *id)
{
    uint32_t index = content && id ? item_list_find(content->items, id) : ITEM_ABSENT;
    return index == ITEM_ABSENT ? NULL : &content->items->items[index];
}

/* Whether a version of the group's content, or NULL, has an item of the group unchanged. */
static bool has_unchanged(const struct content *content, const struct assignment_group *group,
                          const struct item *item)
{
    if (content && content->items == group->content->items)
        return true;
    const struct item *other = find_item(content, item->id);
    return other && item_same_delivery(other, item);
}

/* A list of contents, as in a problem file, each with the ids of the assigned items. */
void assignment_save(const struct assignment *assignment, struct buffer *out)
{
    json_write_raw(out, "[");
    for (size_t g = 0; g < assignment->group_count; g++) {
        const struct assignment_group *group = &assignment->groups[g];
        json_write_raw(out, "{\"id\":");
        json_write_text(out, group->content->id);
        json_write_raw(out, "\"items\":[");
        for (size_t i = 0; i < group->count; i++)
            json_write_text(out, assignment_item(assignment, group, i)->id);
        buffer_add_text(out, "]}");
    }
    buffer_add_char(out, ']');
}

void assignment_save_former(const struct assignment *assignment, const struct state *state,
                            struct tree *saved, struct buffer *out)
{
    for (size_t g = 0; g < assignment->group_count; g++) {
        const struct assignment_group *group = &assignment->groups[g];
        const struct content *current = state_content(state, group->content->id);
        if (current && current->items == group->content->items)
            continue;
        for (size_t i = 0; i < group->count; i++) {
            const struct item *item = assignment_item(assignment, group, i);
            struct pair pair = pair_join(group->content->id, item->id);
            if (has_unchanged(current, group, item) || tree_has(saved, pair.key))
                continue;
            tree_put(saved, pair.key, NULL);
            json_write_key(out, pair.key);
            item_write(item, true, out);
        }
    }
}

bool assignment_loses_item(const struct assignment *assignment,
                           const struct assignment_group *group, const struct content *before,
                           const struct content *after)
{
    for (size_t i = 0; i < group->count; i++) {
        const struct item *item = assignment_item(assignment, group, i);
        if (has_unchanged(before, group, item) && !has_unchanged(after, group, item))
            return true;
    }
    return false;
}

/* Whether `current` has all the saved items, in their order. */
static bool still_has(const struct item_list *current, const struct item_list *saved)
{
    uint32_t least = 0;
    for (uint32_t i = 0; i < saved->count; i++) {
        uint32_t index = item_list_find(current, saved->items[i].id);
        if (index == ITEM_ABSENT || index < least ||
            !item_same_delivery(&current->items[index], &saved->items[i]))
            return false;
        least = index + 1;
    }
    return true;
}

struct assignment_loading {
    struct assignment *assignment;
    const struct state *state;
    const json_t *former;
};

static bool add_loaded(struct assignment *assignment, const struct content *content,
                       const char *item, struct error *error)
{
    assignment_add(assignment, content, item_list_find(content->items, item));
    return assignment->used <= UNITS_MAX_SIZE ||
           error_set(error, ERROR_INVALID, "the items are more than any node can hold");
}

/* Whether a saved list has only ids of the content's items, in their order. */
static bool only_names(const json_t *items, const struct content *content)
{
    const struct item *last = NULL;
    for (size_t i = 0; i < json_array_size(items); i++) {
        const struct item *item = find_item(content, json_string_value(json_array_get(items, i)));
        if (!item || (last && item <= last))
            return false;
        last = item;
    }
    return last != NULL;
}

/* A content of the saved items alone, with the named ones taken from `current`. NULL on error. */
static const struct content *rebuild_content(const json_t *json, const struct content *current,
                                             struct error *error)
{
    json_t *items = json_copy(json_object_get(json, "items"));
    struct buffer text = {0};
    for (size_t i = 0; i < json_array_size(items); i++) {
        const struct item *named = find_item(current, json_string_value(json_array_get(items, i)));
        if (!named)
            continue;
        buffer_clear(&text);
        item_write(named, true, &text);
        json_array_set_new(items, i, json_loadb(text.data, text.length, 0, NULL));
    }
    buffer_free(&text);
    json_t *whole = json_pack("{sOso*}", "id", json_object_get(json, "id"), "items", items);
    const struct content *content = schema_load(&content_schema, whole, error);
    json_decref(whole);
    return content;
}

static bool load_changed_group(const json_t *json, const struct content *current,
                               struct assignment *assignment, struct error *error)
{
    const struct content *saved = rebuild_content(json, current, error);
    if (!saved)
        return false;
    const struct content *content =
        current && still_has(current->items, saved->items) ? current : saved;
    bool good = true;
    for (uint32_t i = 0; good && i < saved->items->count; i++)
        good = add_loaded(assignment, content, saved->items->items[i].id, error);
    refcount_release(saved);
    return good;
}

/* Puts the former items in place of their ids, which is how format 1 has every item. */
static void insert_former(const json_t *former, const char *content, json_t *items)
{
    for (size_t i = 0; former && i < json_array_size(items); i++) {
        const char *id = json_string_value(json_array_get(items, i));
        json_t *item = id ? json_object_get(former, pair_join(content, id).key) : NULL;
        if (item)
            json_array_set(items, i, item);
    }
}

static bool load_group(const json_t *json, void *context, struct error *error)
{
    const struct assignment_loading *loading = context;
    struct assignment *assignment = loading->assignment;
    const char *id = json_string_value(json_object_get(json, "id"));
    size_t groups = assignment->group_count;
    if (!id || (groups && compare_group(id, &assignment->groups[groups - 1]) <= 0))
        return error_set(error, ERROR_INVALID, "the contents are not in order of id");
    const struct content *current = state_content(loading->state, id);
    json_t *items = json_object_get(json, "items");
    insert_former(loading->former, id, items);
    if (!current || !only_names(items, current))
        return load_changed_group(json, current, assignment, error);
    bool good = true;
    for (size_t i = 0; good && i < json_array_size(items); i++)
        good = add_loaded(assignment, current, json_string_value(json_array_get(items, i)), error);
    return good;
}

static bool load_groups(struct json_reader *reader, void *context)
{
    return json_reader_array(reader, load_group, context);
}

const struct assignment *assignment_load(const char *text, size_t length, const struct state *state,
                                         const json_t *former, struct error *error)
{
    struct assignment_loading loading = {assignment_create(), state, former};
    if (json_reader_run(text, length, load_groups, &loading, error))
        return loading.assignment;
    refcount_release(loading.assignment);
    return NULL;
}
