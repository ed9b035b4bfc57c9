/* Turns a node's reported sizes into an update of the contents that they are for. */
#include "ledger/measuring.h"

#include <assert.h>

#include "base/memory.h"
#include "ledger/updating.h"
#include "model/measurement.h"
#include "model/pair.h"

struct size_report {
    const struct tree *sizes;
    const struct assignment *planned;
    const struct tree *old_copies;
};

/* 0 if the report has none that counts. */
static int64_t find_size(const struct size_report *report, const char *content,
                         const struct item *item)
{
    if (!item_source_of(item)->estimated)
        return 0;
    struct pair pair = pair_join(content, item->id);
    const struct measurement *measurement = tree_get(report->sizes, pair.key);
    const struct item *planned = assignment_find(report->planned, content, item->id);
    bool counts = measurement && planned && item_same_source(planned, item) &&
                  !tree_has(report->old_copies, pair.key) &&
                  item_can_measure(item, measurement->size);
    return counts ? measurement->size : 0;
}

static void measure_content(const struct size_report *report, const struct content *content,
                            struct update *update)
{
    const struct item_list *items = content->items;
    int64_t *sizes = memory_allocate(items->count, sizeof *sizes);
    bool any = false;
    for (uint32_t i = 0; i < items->count; i++) {
        sizes[i] = find_size(report, content->id, &items->items[i]);
        any |= sizes[i] > 0;
    }
    if (any)
        update_add_whole(update, OBJECT_CONTENT, measurement_apply(content, sizes));
    free(sizes);
}

static struct update *make_update(const struct state *state, const struct size_report *report)
{
    struct update *update = memory_allocate(1, sizeof *update);
    char last[ID_MAX_LENGTH + 1] = "";
    for (struct tree_cursor at = tree_first(report->sizes); at.key; tree_next(&at)) {
        char id[ID_MAX_LENGTH + 1];
        pair_split(at.key, id);
        const struct content *content = strcmp(id, last) ? state_content(state, id) : NULL;
        if (content)
            measure_content(report, content, update);
        memcpy(last, id, sizeof last);
    }
    return update;
}

void measuring_apply(struct draft *draft, const char *node, const struct tree *sizes)
{
    const struct ledger *ledger = draft->ledger;
    const struct plan *plan = tree_get(&ledger->plans, node);
    if (!plan || !tree_count(sizes) || !node_is_trusted(state_node(ledger->state, node)))
        return;
    struct size_report report = {sizes, plan->items, &ledger_progress(ledger, node)->old_copies};
    struct update *update = make_update(ledger->state, &report);
    struct change change;
    struct error error;
    bool applied = change_apply(ledger->state, update, &change, &error);
    assert(applied);
    updating_apply(draft, &change);
    change_free(&change);
    update_free(update);
}
