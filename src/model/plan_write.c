/* Writes the lists of a plan, and of the difference between two. */
#include "model/plan_write.h"

#include <inttypes.h>

#include "base/memory.h"
#include "model/pair.h"
#include "json/write.h"

/* A small plan is rendered at each rebuild, which this keeps to a fraction of a commit's sync. */
#define SMALL_PLAN_ITEMS 2048
#define SMALL_PLAN_BYTES 262144

struct plan_writer {
    const struct plan *plan;
    const struct tree *withheld; /* pairs that are to be purged, and left out of `items` */
    size_t limit;                /* past so many bytes, the text is left unfinished */
    struct buffer *out;
};

static const struct tree no_pairs = {0};

static bool has_pair(const struct tree *pairs, const char *content, const char *item)
{
    return tree_count(pairs) && tree_has(pairs, pair_join(content, item).key);
}

/* With all that is needed to fetch it, if `delivery` is given. */
static void write_entry(struct buffer *out, const char *content, const char *item,
                        const struct item *delivery)
{
    json_write_raw(out, "{\"content\":");
    json_write_text(out, content);
    json_write_raw(out, "\"item\":");
    json_write_text(out, item);
    if (delivery)
        item_write_delivery(delivery, out);
    buffer_add_char(out, '}');
}

static void write_inventory(const struct inventory *inventory, struct buffer *out)
{
    for (size_t i = 0; i < inventory->count; i++)
        for (size_t j = 0; j < inventory->contents[i].items.count; j++)
            write_entry(out, inventory->contents[i].id, inventory->contents[i].items.ids[j], NULL);
}

static void write_pairs(const struct tree *pairs, const struct tree *except, struct buffer *out)
{
    for (struct tree_cursor at = tree_first(pairs); at.key; tree_next(&at)) {
        char content[ID_MAX_LENGTH + 1];
        const char *item = pair_split(at.key, content);
        if (!tree_has(except, at.key))
            write_entry(out, content, item, NULL);
    }
}

static void write_head(const struct plan *plan, int64_t used, struct buffer *out)
{
    json_write_raw(out, "{\"node\":");
    json_write_text(out, plan->node);
    buffer_add_format(out, ",\"version\":%" PRId64 ",\"revision\":%" PRId64 ",\"used\":%" PRId64,
                      plan->version, plan->revision, used);
    if (plan->fill.timing == FILL_NOW)
        return;
    char fill[FILL_MODE_TEXT_SIZE];
    json_write_key(out, "fill");
    json_write_text(out, fill_mode_format(&plan->fill, fill));
    json_write_key(out, "prefetch");
    id_set_write(&plan->prefetch, out);
}

static int64_t measure_pairs(const struct assignment *items, const struct tree *pairs)
{
    int64_t bytes = 0;
    for (struct tree_cursor at = tree_first(pairs); at.key; tree_next(&at)) {
        char content[ID_MAX_LENGTH + 1];
        const char *item = pair_split(at.key, content);
        bytes += assignment_find(items, content, item)->size;
    }
    return bytes;
}

static void write_items(const struct plan_writer *writer)
{
    const struct assignment *items = writer->plan->items;
    for (size_t g = 0; g < items->group_count; g++) {
        const struct assignment_group *group = &items->groups[g];
        for (size_t i = 0; i < group->count && writer->out->length <= writer->limit; i++) {
            const struct item *item = assignment_item(items, group, i);
            if (!has_pair(writer->withheld, group->content->id, item->id))
                write_entry(writer->out, group->content->id, item->id, item);
        }
    }
}

static void write_fetch(const struct plan_writer *writer)
{
    const struct plan *plan = writer->plan;
    for (struct assignment_mismatch at = {.digest = plan->items_digest, .holds = plan->holds};
         assignment_digest_next_mismatch(&at);) {
        for (size_t i = 0; at.group && i < at.group->count; i++) {
            const char *content = at.group->content->id;
            const char *item = assignment_item(plan->items, at.group, i)->id;
            if (!(at.held && id_set_has(&at.held->items, item)) &&
                !has_pair(&plan->kept, content, item) && !has_pair(writer->withheld, content, item))
                write_entry(writer->out, content, item, NULL);
        }
    }
}

static void write_whole(const struct plan_writer *writer)
{
    const struct plan *plan = writer->plan;
    struct buffer *out = writer->out;
    write_head(plan, plan->items->used - measure_pairs(plan->items, writer->withheld), out);
    buffer_add_text(out, ",\"items\":[");
    write_items(writer);
    buffer_add_text(out, "],\"fetch\":[");
    write_fetch(writer);
    buffer_add_text(out, "],\"evict\":[");
    write_inventory(plan->evict_first, out);
    write_inventory(plan->evict_last, out);
    buffer_add_text(out, "],\"purge\":[");
    write_pairs(&plan->purge, &no_pairs, out);
    write_pairs(writer->withheld, &plan->purge, out);
    buffer_add_text(out, "]}\n");
}

void plan_write(const struct plan *plan, struct buffer *out)
{
    write_whole(&(struct plan_writer){plan, &no_pairs, SIZE_MAX, out});
}

void plan_write_for_old_agent(const struct plan *plan, struct buffer *out)
{
    write_whole(&(struct plan_writer){plan, &plan->renewed, SIZE_MAX, out});
}

static bool may_be_small(const struct plan *plan)
{
    return plan->items->item_count + tree_count(&plan->purge) <= SMALL_PLAN_ITEMS &&
           plan->evict_first->text_size + plan->evict_last->text_size <= SMALL_PLAN_BYTES;
}

/* NULL if it has more than `limit` bytes. */
static struct blob *render(const struct plan *plan, size_t limit)
{
    struct buffer out = {0};
    write_whole(&(struct plan_writer){plan, &no_pairs, limit, &out});
    size_t size = out.length;
    if (size <= limit)
        return blob_adopt(memory_resize(buffer_take(&out), size + 1, 1), size);
    buffer_free(&out);
    return NULL;
}

void plan_write_keep(struct plan *plan, const struct plan *earlier, bool needed)
{
    bool same = earlier && earlier->version == plan->version && earlier->tag.body == plan->tag.body;
    if (same && earlier->body && (earlier->is_small || needed))
        plan->body = blob_retain(earlier->body);
    else if (needed || (!same && may_be_small(plan)))
        plan->body = render(plan, needed ? SIZE_MAX : SMALL_PLAN_BYTES);
    plan->is_small = plan->body && plan->body->size <= SMALL_PLAN_BYTES;
}

/*
 * Writes the items of `from` that `other` lacks. With `deliveries` it writes them in full, and also
 * those that `other` has in another form.
 */
static void write_difference(const struct assignment *from, const struct assignment *other,
                             bool deliveries, struct buffer *out)
{
    size_t next = 0;
    for (size_t g = 0; from != other && g < from->group_count; g++) {
        const struct assignment_group *group = &from->groups[g];
        const struct assignment_group *match = assignment_seek_group(other, &next, group->content);
        if (assignment_shares_group(other, match, from, group))
            continue;
        for (size_t i = 0; i < group->count; i++) {
            const struct item *item = assignment_item(from, group, i);
            const struct item *known = assignment_find_in_group(other, match, item->id);
            if (!known || (deliveries && !item_same_delivery(known, item)))
                write_entry(out, group->content->id, item->id, deliveries ? item : NULL);
        }
    }
}

void plan_write_delta(const struct plan *plan, const struct plan_base *base, struct buffer *out)
{
    struct plan_reordering moves = plan_history_reorder(plan, base);
    write_head(plan, plan->items->used, out);
    buffer_add_format(out, ",\"base\":%" PRId64 ",\"count\":%zu,\"add\":[", base->version,
                      plan->items->item_count);
    write_difference(plan->items, base->items, true, out);
    buffer_add_text(out, "],\"remove\":[");
    write_difference(base->items, plan->items, false, out);
    buffer_add_text(out, "],\"evict_first\":[");
    write_inventory(moves.to_front, out);
    buffer_add_text(out, "],\"evict_last\":[");
    write_inventory(moves.to_end, out);
    buffer_add_text(out, "],\"purge\":[");
    write_pairs(&plan->purge, &no_pairs, out);
    buffer_add_text(out, "]}\n");
    refcount_release(moves.to_front);
    refcount_release(moves.to_end);
}
