/*
 * Compares a node's share with its inventory. A content that is held just as it is assigned costs
 * one comparison of fingerprints, so a large node's plan is cheap to build again.
 */
#include "model/plan.h"

#include "base/fingerprint.h"
#include "base/memory.h"
#include "model/fill.h"
#include "model/pair.h"

/* Items that a node does not hold. */
struct plan_lack {
    uint64_t ids; /* as an inventory's fingerprint */
    int64_t bytes, due_bytes;
};

/* Sorts what a node holds beyond its assignment. */
struct plan_surplus {
    const struct plan_input *input;
    struct inventory *first, *last;
    struct tree *purge;
};

static void finish_plan(void *object)
{
    struct plan *plan = object;
    free(plan->node);
    free(plan->zone);
    refcount_release(plan->assignment);
    refcount_release(plan->items);
    refcount_release(plan->assignment_digest);
    refcount_release(plan->items_digest);
    refcount_release(plan->holds);
    free(plan->awaited.contents);
    free(plan->prefetch.ids);
    refcount_release(plan->evict_first);
    refcount_release(plan->evict_last);
    tree_clear(&plan->purge);
    tree_clear(&plan->kept);
    tree_clear(&plan->renewed);
    refcount_release(plan->history);
    blob_release(plan->body);
}

static void add_evictions(struct inventory *evictions, const struct inventory_content *held,
                          const struct id_set *items)
{
    if (items->count == held->items.count)
        inventory_share(evictions, held);
    else
        inventory_add(evictions, held->id, items);
}

/*
 * A content that the catalogue has never had is not purged: inventories may arrive before the
 * catalogue does, and must not be wiped for it.
 */
static void sort_surplus(const struct plan_surplus *surplus, const struct assignment_group *group,
                         const struct inventory_content *held)
{
    const struct plan_input *input = surplus->input;
    const struct content *content = state_content(input->state, held->id);
    bool barred =
        content ? !content_allows(content, input->node->id) : tree_has(input->withdrawn, held->id);
    bool wanted = input->is_awaited(input, held->id, NULL);
    const char **ids = memory_resize(NULL, 2 * held->items.count, sizeof *ids);
    struct id_set first = {ids, 0}, last = {ids + held->items.count, 0};
    for (size_t i = 0; i < held->items.count; i++) {
        const char *item = held->items.ids[i];
        if (assignment_find_in_group(input->assignment, group, item))
            continue;
        if (barred || (content && item_list_find(content->items, item) == ITEM_ABSENT))
            tree_put(surplus->purge, pair_join(held->id, item).key, NULL);
        else if (wanted && input->is_awaited(input, held->id, item))
            last.ids[last.count++] = item;
        else
            first.ids[first.count++] = item;
    }
    add_evictions(surplus->first, held, &first);
    add_evictions(surplus->last, held, &last);
    free(ids);
}

static void note_awaited(struct plan_contents *list, const struct assignment_mismatch *at)
{
    list->contents =
        memory_reserve(list->contents, &list->reserved, list->count + 1, sizeof *list->contents);
    list->contents[list->count++] = (struct plan_content){at->group->content->id, at->lacking_ids};
}

bool plan_is_due(const struct plan *plan, const char *content)
{
    return plan->fill.timing == FILL_NOW || id_set_has(&plan->prefetch, content);
}

/* No batches are made for a node with a `prefetch`, so its items are its whole share. */
static void list_prefetch(const struct plan_input *input, struct plan *plan)
{
    struct id_set *list = &plan->prefetch;
    size_t reserved = 0;
    if (plan->fill.timing == FILL_NOW || !tree_count(input->pins))
        return;
    for (size_t g = 0; g < plan->assignment->group_count; g++) {
        const char *content = plan->assignment->groups[g].content->id;
        if (!tree_has(input->pins, content))
            continue;
        list->ids = memory_reserve(list->ids, &reserved, list->count + 1, sizeof *list->ids);
        list->ids[list->count++] = content;
    }
}

static void add_lack(struct plan_lack *lack, const struct plan *plan,
                     const struct assignment_mismatch *at)
{
    lack->ids += at->lacking_ids;
    lack->bytes += at->lacking_bytes;
    if (at->lacking_bytes && plan_is_due(plan, at->group->content->id))
        lack->due_bytes += at->lacking_bytes;
}

/* Fills in `awaited`, the evictions and `purge`. Returns what the node lacks of its share. */
static struct plan_lack compare_share(const struct plan_input *input, struct plan *plan)
{
    struct plan_surplus surplus = {input, inventory_create(), inventory_create(), &plan->purge};
    struct plan_lack lack = {0};
    for (struct assignment_mismatch at = {.digest = plan->assignment_digest, .holds = plan->holds};
         assignment_digest_next_mismatch(&at);) {
        if (at.held)
            sort_surplus(&surplus, at.group, at.held);
        if (at.lacking_bytes)
            note_awaited(&plan->awaited, &at);
        add_lack(&lack, plan, &at);
    }
    plan->evict_first = surplus.first;
    plan->evict_last = surplus.last;
    return lack;
}

static struct plan_lack compare_items(const struct plan *plan)
{
    struct plan_lack lack = {0};
    for (struct assignment_mismatch at = {.digest = plan->items_digest, .holds = plan->holds};
         assignment_digest_next_mismatch(&at);)
        add_lack(&lack, plan, &at);
    return lack;
}

/*
 * A copy that no inventory has listed is in doubt until the node reports a version. An agent with
 * failures reports none, so it is not made to wait for that.
 */
static bool is_renewed(const struct plan_input *input, const struct old_copy *copy,
                       const struct item *item)
{
    return item && (item_source_of(item)->version || item_source_of(item)->files) &&
           (copy->listed || !tree_count(&input->progress->failures));
}

static void sort_old_copies(const struct plan_input *input, struct plan *plan,
                            struct plan_lack *fetch)
{
    for (struct tree_cursor at = tree_first(&input->progress->old_copies); at.key; tree_next(&at)) {
        const struct old_copy *copy = at.value;
        char content[ID_MAX_LENGTH + 1];
        const char *id = pair_split(at.key, content);
        const struct item *item = assignment_find(plan->items, content, id);
        if (!plan_input_keeps_old_copy(input, at.key, copy)) {
            if (copy->listed)
                tree_put(&plan->purge, at.key, NULL);
            if (is_renewed(input, copy, item))
                tree_put(&plan->renewed, at.key, NULL);
        } else if (copy->listed && item && !inventory_has(plan->holds, content, id)) {
            tree_put(&plan->kept, at.key, NULL);
            fetch->ids -= inventory_item_fingerprint(content, id);
            fetch->bytes -= item->size;
            fetch->due_bytes -= plan_is_due(plan, content) ? item->size : 0;
        }
    }
}

static bool continues(const struct plan *plan, const struct plan *previous)
{
    for (struct tree_cursor at = tree_first(&plan->purge); at.key; tree_next(&at))
        if (!tree_has(&previous->purge, at.key))
            return false;
    return fill_mode_equal(&plan->fill, &previous->fill) &&
           id_set_equal(&plan->prefetch, &previous->prefetch) &&
           plan->items_digest->delivery == previous->items_digest->delivery &&
           assignment_equal(plan->items, previous->items);
}

static const struct assignment *choose_items(const struct plan_input *input,
                                             const struct plan *previous, int64_t lacking)
{
    if (input->items)
        return refcount_retain(input->items);
    /* Viewers or the window set the pace of such a node, so no batch of its own would ever end. */
    if (input->node->fill.timing != FILL_NOW)
        return refcount_retain(input->assignment);
    if (!previous || previous->fill.timing != FILL_NOW)
        return fill_choose(input, NULL, lacking);
    struct fill_previous last = {.share = previous->assignment,
                                 .items = previous->items,
                                 .version = previous->version,
                                 .missing = previous->missing};
    return fill_choose(input, &last, lacking);
}

/* Whether `evict` is in order of id throughout, and so does not show which items are awaited. */
static bool evicts_in_order(const struct plan *plan)
{
    const struct inventory *first = plan->evict_first, *last = plan->evict_last;
    if (!first->count || !last->count)
        return true;
    const struct inventory_content *end = &first->contents[first->count - 1];
    int order = strcmp(end->id, last->contents[0].id);
    if (order == 0)
        order = strcmp(end->items.ids[end->items.count - 1], last->contents[0].items.ids[0]);
    return order < 0;
}

static uint64_t fingerprint_fill(const struct plan *plan, uint64_t fingerprint)
{
    if (plan->fill.timing == FILL_NOW)
        return fingerprint;
    char text[FILL_MODE_TEXT_SIZE];
    fingerprint = fingerprint_add_text(fingerprint, fill_mode_format(&plan->fill, text));
    for (size_t i = 0; i < plan->prefetch.count; i++)
        fingerprint = fingerprint_add_text(fingerprint, plan->prefetch.ids[i]);
    return fingerprint;
}

static struct plan_tag make_tag(const struct plan *plan, const struct plan_lack *fetch)
{
    uint64_t items = fingerprint_add_number(fingerprint_add_text(FINGERPRINT_EMPTY, plan->node),
                                            plan->items_digest->delivery);
    items = fingerprint_fill(plan, items);
    uint64_t last = plan->evict_last->fingerprint;
    uint64_t body = fingerprint_add_number(items, (uint64_t)plan->revision);
    body = fingerprint_add_number(body, fetch->ids);
    body = fingerprint_add_number(body, plan->evict_first->fingerprint + last);
    body = fingerprint_add_number(body, evicts_in_order(plan) ? 0 : last);
    for (struct tree_cursor at = tree_first(&plan->purge); at.key; tree_next(&at))
        body = fingerprint_add_text(body, at.key);
    return (struct plan_tag){plan->version, fingerprint_add_number(items, last), body};
}

struct plan *plan_create(const struct plan_input *input, const struct plan *previous)
{
    const struct plan *similar = input->similar;
    struct plan *plan = refcount_create(sizeof *plan, finish_plan);
    plan->node = memory_copy_text(input->node->id);
    plan->zone = memory_copy_text(input->zone);
    plan->holds = refcount_retain(input->node->holds);
    plan->assignment = refcount_retain(input->assignment);
    plan->assignment_digest =
        assignment_digest_create(plan->assignment, similar ? similar->assignment_digest : NULL);
    plan->fill = input->node->fill;
    list_prefetch(input, plan);
    struct plan_lack fetch = compare_share(input, plan);

    plan->items = choose_items(input, previous, fetch.bytes);
    plan->items_digest = assignment_digest_create(plan->items, plan->assignment_digest);
    if (plan->items != plan->assignment)
        fetch = compare_items(plan);
    sort_old_copies(input, plan, &fetch);
    plan->missing = fetch.bytes;
    plan->due = fetch.due_bytes;

    bool same = previous && continues(plan, previous);
    plan->version = same ? previous->version : input->version;
    plan->revision = same ? previous->revision : input->revision;
    plan->tag = make_tag(plan, &fetch);
    return plan;
}
