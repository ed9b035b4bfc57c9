#include "model/plan.h"

#include <inttypes.h>

#include "base/memory.h"
#include "model/json_write.h"
#include "model/pair.h"

static void finish_plan(void *object)
{
    struct plan *plan = object;
    free(plan->zone);
    counted_release(plan->assignment);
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
    for (size_t i = 0; holds && i < holds->count; i++) {
        const struct inventory_content *held = &holds->contents[i];
        for (size_t j = 0; j < held->items.count; j++) {
            const char *item = held->items.ids[j];
            if (assignment_find(input->assignment, held->id, item))
                continue;
            if (must_purge(input, held->id, item))
                tree_put(&plan->purge, pair_join(held->id, item).key, NULL);
            else
                write_entry(evict, held->id, item);
        }
    }
}

static bool continues(const struct plan *plan, const struct plan *previous)
{
    for (struct tree_cursor at = tree_first(&plan->purge); at.key; tree_next(&at))
        if (!tree_has(&previous->purge, at.key))
            return false;
    return plan->assignment == previous->assignment ||
           assignment_equal(plan->assignment, previous->assignment);
}

static void write_items(const struct plan_input *input, struct buffer *items, struct buffer *fetch)
{
    const struct assignment *assignment = input->assignment;
    for (size_t i = 0; i < assignment->group_count; i++) {
        const struct assignment_group *group = &assignment->groups[i];
        for (size_t j = 0; j < group->count; j++) {
            const struct item *item = assignment_item(assignment, group, j);
            open_entry(items, group->content->id, item->id);
            item_write_delivery(item, items);
            buffer_add_char(items, '}');
            if (!inventory_has(input->node->holds, group->content->id, item->id))
                write_entry(fetch, group->content->id, item->id);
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

static void write_plan(const struct plan *plan, const struct plan_input *input,
                       struct buffer *evict, struct buffer *out)
{
    json_write_raw(out, "{\"node\":");
    json_write_text(out, input->node->id);
    buffer_add_format(
        out, ",\"version\":%" PRId64 ",\"revision\":%" PRId64 ",\"used\":%" PRId64 ",\"items\":[",
        plan->version, plan->revision, plan->assignment->used);
    struct buffer fetch = {0};
    write_items(input, out, &fetch);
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

/* FNV-1a. It has no seed, so a tag stays valid across restarts. */
static uint64_t fingerprint(const struct blob *body)
{
    uint64_t hash = 0xcbf29ce484222325U;
    for (size_t i = 0; i < body->size; i++)
        hash = (hash ^ (unsigned char)body->data[i]) * 0x100000001b3U;
    return hash;
}

const struct plan *plan_create(const struct plan_input *input, const struct plan *previous)
{
    struct plan *plan = counted_create(sizeof *plan, finish_plan);
    plan->zone = memory_copy_text(input->zone);
    plan->assignment = counted_retain(input->assignment);
    struct buffer evict = {0};
    sort_surplus(input, plan, &evict);

    bool same = previous && continues(plan, previous);
    plan->version = same ? previous->version : input->version;
    plan->revision = same ? previous->revision : input->revision;

    struct buffer body = {0};
    write_plan(plan, input, &evict, &body);
    size_t size = body.length;
    plan->body = blob_adopt(memory_resize(buffer_take(&body), size + 1, 1), size);
    snprintf(plan->tag, sizeof plan->tag, "\"%" PRId64 "-%016" PRIx64 "\"", plan->version,
             fingerprint(plan->body));
    return plan;
}
