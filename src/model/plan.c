/* Compares a node's share with its inventory, and renders the plan as JSON. */
#include "model/plan.h"

#include <inttypes.h>

#include "base/memory.h"
#include "model/fill.h"
#include "model/pair.h"
#include "json/write.h"

#define EMPTY_FINGERPRINT 0xcbf29ce484222325U

/* FNV-1a. It has no seed, so a tag stays valid across restarts. */
static uint64_t fingerprint(uint64_t hash, const char *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++)
        hash = (hash ^ (unsigned char)bytes[i]) * 0x100000001b3U;
    return hash;
}

/* Add contents in order of id. */
static void note_item(struct plan_contents *list, const char *content, const char *item)
{
    if (!list->count || list->contents[list->count - 1].id != content) {
        list->contents = memory_reserve(list->contents, &list->reserved, list->count + 1,
                                        sizeof *list->contents);
        list->contents[list->count++] = (struct plan_content){content, EMPTY_FINGERPRINT};
    }
    struct plan_content *last = &list->contents[list->count - 1];
    last->fingerprint = fingerprint(last->fingerprint, item, strlen(item) + 1);
}

bool plan_contents_have(const struct plan_contents *list, const struct plan_content *content)
{
    const struct plan_content *found =
        list->count ? bsearch(content, list->contents, list->count, sizeof *found, id_compare)
                    : NULL;
    return found && found->fingerprint == content->fingerprint;
}

static void finish_plan(void *object)
{
    struct plan *plan = object;
    free(plan->zone);
    refcount_release(plan->assignment);
    refcount_release(plan->items);
    refcount_release(plan->holds);
    free(plan->awaited.contents);
    free(plan->evicted.contents);
    tree_clear(&plan->purge);
    blob_release(plan->body);
}

static void open_entry(struct buffer *out, const char *content, const char *item)
{
    json_write_raw(out, "{\"content\":");
    json_write_text(out, content);
    json_write_raw(out, "\"item\":");
    json_write_text(out, item);
}

static void write_entry(struct buffer *out, const char *content, const char *item)
{
    open_entry(out, content, item);
    buffer_add_char(out, '}');
}

/*
 * A content that the catalogue has never had is not purged: inventories may arrive before the
 * catalogue does, and must not be wiped for it.
 */
static bool must_purge(const struct plan_input *input, const char *content_id, const char *item)
{
    const struct content *content = state_content(input->state, content_id);
    if (!content)
        return tree_has(input->withdrawn, content_id);
    return item_list_find(content->items, item) == ITEM_ABSENT ||
           !content_allows(content, input->node->id);
}

/* Sorts what the node holds beyond its assignment into `evict` and the plan's purge set. */
static void sort_surplus(const struct plan_input *input, struct plan *plan, struct buffer *evict)
{
    const struct inventory *holds = input->node->holds;
    struct buffer last = {0};
    size_t evictions = 0;
    for (size_t i = 0; holds && i < holds->count; i++) {
        const struct inventory_content *held = &holds->contents[i];
        for (size_t j = 0; j < held->items.count; j++) {
            const char *item = held->items.ids[j];
            if (assignment_find(input->assignment, held->id, item))
                continue;
            if (must_purge(input, held->id, item)) {
                tree_put(&plan->purge, pair_join(held->id, item).key, NULL);
                continue;
            }
            write_entry(input->is_awaited(input, held->id, item) ? &last : evict, held->id, item);
            note_item(&plan->evicted, held->id, item);
            evictions++;
        }
    }
    if (last.length)
        json_write_raw(evict, last.data);
    buffer_free(&last);
    if (evictions < 2)
        plan->evicted.count = 0;
}

static void purge_old_copies(const struct plan_input *input, struct plan *plan)
{
    for (struct tree_cursor at = tree_first(&input->progress->old_copies); at.key; tree_next(&at)) {
        const struct old_copy *copy = at.value;
        if (copy->listed && !plan_input_keeps_old_copy(input, at.key, copy))
            tree_put(&plan->purge, at.key, NULL);
    }
}

static void list_awaited(struct plan *plan)
{
    for (size_t i = 0; i < plan->assignment->group_count; i++) {
        const struct assignment_group *group = &plan->assignment->groups[i];
        for (size_t j = 0; j < group->count; j++) {
            const char *item = assignment_item(plan->assignment, group, j)->id;
            if (!inventory_has(plan->holds, group->content->id, item))
                note_item(&plan->awaited, group->content->id, item);
        }
    }
}

static bool continues(const struct plan *plan, const struct plan *previous)
{
    for (struct tree_cursor at = tree_first(&plan->purge); at.key; tree_next(&at))
        if (!tree_has(&previous->purge, at.key))
            return false;
    return assignment_equal(plan->items, previous->items);
}

static void write_items(struct plan *plan, const struct plan_input *input, struct buffer *items,
                        struct buffer *fetch)
{
    const struct assignment *assignment = plan->items;
    for (size_t i = 0; i < assignment->group_count; i++) {
        const struct assignment_group *group = &assignment->groups[i];
        for (size_t j = 0; j < group->count; j++) {
            const struct item *item = assignment_item(assignment, group, j);
            open_entry(items, group->content->id, item->id);
            item_write_delivery(item, items);
            buffer_add_char(items, '}');
            if (plan_input_counts_as_held(input, group->content->id, item))
                continue;
            write_entry(fetch, group->content->id, item->id);
            plan->missing += item->size;
        }
    }
}

/* Closes the list before, and opens one with these entries, which it frees. */
static void write_next_list(struct buffer *out, const char *name, struct buffer *entries)
{
    buffer_add_format(out, "],\"%s\":[", name);
    if (entries->length)
        buffer_add(out, entries->data, entries->length);
    buffer_free(entries);
}

static void write_plan(struct plan *plan, const struct plan_input *input, struct buffer *evict,
                       struct buffer *out)
{
    json_write_raw(out, "{\"node\":");
    json_write_text(out, input->node->id);
    buffer_add_format(
        out, ",\"version\":%" PRId64 ",\"revision\":%" PRId64 ",\"used\":%" PRId64 ",\"items\":[",
        plan->version, plan->revision, plan->items->used);
    struct buffer fetch = {0};
    write_items(plan, input, out, &fetch);
    write_next_list(out, "fetch", &fetch);
    write_next_list(out, "evict", evict);
    buffer_add_text(out, "],\"purge\":[");
    for (struct tree_cursor at = tree_first(&plan->purge); at.key; tree_next(&at)) {
        char content[ID_MAX_LENGTH + 1];
        const char *item = pair_split(at.key, content);
        write_entry(out, content, item);
    }
    buffer_add_text(out, "]}\n");
}

static const struct assignment *choose_items(const struct plan_input *input,
                                             const struct plan *previous)
{
    if (input->items)
        return refcount_retain(input->items);
    if (!previous)
        return fill_choose(input, NULL);
    struct fill_previous last = {.share = previous->assignment,
                                 .items = previous->items,
                                 .version = previous->version,
                                 .missing = previous->missing};
    return fill_choose(input, &last);
}

const struct plan *plan_create(const struct plan_input *input, const struct plan *previous)
{
    struct plan *plan = refcount_create(sizeof *plan, finish_plan);
    plan->zone = memory_copy_text(input->zone);
    plan->assignment = refcount_retain(input->assignment);
    plan->items = choose_items(input, previous);
    plan->holds = refcount_retain(input->node->holds);
    list_awaited(plan);
    struct buffer evict = {0};
    sort_surplus(input, plan, &evict);
    purge_old_copies(input, plan);

    bool same = previous && continues(plan, previous);
    plan->version = same ? previous->version : input->version;
    plan->revision = same ? previous->revision : input->revision;

    struct buffer body = {0};
    write_plan(plan, input, &evict, &body);
    size_t size = body.length;
    plan->body = blob_adopt(memory_resize(buffer_take(&body), size + 1, 1), size);
    snprintf(plan->tag, sizeof plan->tag, "\"%" PRId64 "-%016" PRIx64 "\"", plan->version,
             fingerprint(EMPTY_FINGERPRINT, plan->body->data, size));
    return plan;
}
