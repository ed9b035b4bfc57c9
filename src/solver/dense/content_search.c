/* Weighs a content against the cost of the room that its copies take. */
#include "solver/dense/content_search.h"

#include <math.h>
#include <string.h>

struct content_visit {
    struct item_search *search;
    struct core_content *content;
    const struct network_content *facts;
    const struct instance_content *given;
};

static const struct instance_item *given_item(const struct content_visit *visit, uint32_t item)
{
    return &visit->search->core->network->instance->items[item];
}

static bool is_overloading(const struct item_search *search, const struct core_item *item)
{
    CORE_FOR_EACH_HELD (slot, item)
        if (search->excess[item->row->slots[slot].node] > 0)
            return true;
    return false;
}

/* Whether the mode could change anything about an item that has a copy. */
static bool needs_search(const struct content_visit *visit, uint32_t index)
{
    const struct item_search *search = visit->search;
    const struct core_item *item = &search->core->items[index];
    if (search->terms->mode != SEARCH_FILL)
        return search->terms->mode == SEARCH_ANNEAL || is_overloading(search, item);
    int64_t size = given_item(visit, index)->size;
    for (uint32_t slot = 0; slot < item->row->slot_count; slot++)
        if (search->excess[item->row->slots[slot].node] + size <= 0 &&
            !core_has_bit(item->held, slot))
            return true;
    return false;
}

static bool has_work(const struct content_visit *visit)
{
    struct span items = visit->given->items;
    enum search_mode mode = visit->search->terms->mode;
    if (visit->content->is_placed && !visit->content->is_checked)
        return true;
    if (!visit->content->is_placed && (mode == SEARCH_RELIEVE || mode == SEARCH_EVICT))
        return false;
    /* A placed content needs one item that can change, and an absent one needs a place for each. */
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        if (needs_search(visit, i) == visit->content->is_placed)
            return visit->content->is_placed;
    return !visit->content->is_placed;
}

static void count_on_nodes(const struct content_visit *visit)
{
    struct span items = visit->given->items;
    const struct core_row *rows = visit->content->rows;
    for (const struct core_row *row = rows; row < rows + visit->content->row_count; row++)
        for (uint32_t slot = 0; slot < row->slot_count; slot++)
            visit->search->on_node[row->slots[slot].node] = 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        const struct core_item *item = &visit->search->core->items[i];
        CORE_FOR_EACH_HELD (slot, item)
            visit->search->on_node[item->row->slots[slot].node]++;
    }
}

/* A sign of -1 takes the copies' bytes off their nodes. Returns the rise in the nodes' costs. */
static double add_loads(const struct content_visit *visit, int sign)
{
    struct item_search *search = visit->search;
    struct span items = visit->given->items;
    double rise = 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        const struct core_item *item = &search->core->items[i];
        CORE_FOR_EACH_HELD (slot, item) {
            uint32_t node = item->row->slots[slot].node;
            rise -= item_search_load_cost(&search->terms->nodes[node], search->excess[node]);
            search->excess[node] += sign * given_item(visit, i)->size;
            rise += item_search_load_cost(&search->terms->nodes[node], search->excess[node]);
        }
    }
    return rise;
}

/* Whether a new content earns the reserve price of each node that it uses. */
static bool earns_reserves(const struct content_visit *visit, double utility)
{
    struct item_search *search = visit->search;
    struct span items = visit->given->items;
    double gain = utility / (visit->facts->gigabytes * INSTANCE_GB);
    bool earns = gain > 0;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        const struct core_item *item = &search->core->items[i];
        uint32_t node = item->row->slots[core_next_held(item, 0)].node;
        /* Also if it does earn them: its extra copies then have their turn. */
        search->refused[node] = larger(search->refused[node], gain);
        earns &= gain > search->terms->nodes[node].reserve;
    }
    return earns;
}

static bool is_still_overloading(const struct content_visit *visit)
{
    struct span items = visit->given->items;
    for (uint32_t i = items.first; i < items.first + items.count; i++)
        if (is_overloading(visit->search, &visit->search->core->items[i]))
            return true;
    return false;
}

/* For a content that is whole. Leaves its load off the nodes. */
static bool should_stay(const struct content_visit *visit, double charged)
{
    struct item_search *search = visit->search;
    const struct search_terms *terms = search->terms;
    bool overloads = terms->mode == SEARCH_EVICT && is_still_overloading(visit);
    double surplus = visit->content->utility - charged + add_loads(visit, -1);
    if (visit->facts->is_forced && terms->keeps_pins)
        return true;
    if (terms->mode == SEARCH_EVICT)
        return !overloads;
    if (terms->mode == SEARCH_FILL)
        return visit->content->is_placed ||
               earns_reserves(visit, visit->content->utility - charged);
    const struct core_item *item = &search->core->items[visit->given->items.first];
    double noise = item_search_threshold(search, item->row->slots[core_next_held(item, 0)].node) *
                   (double)visit->facts->smallest;
    return visit->content->is_placed ? surplus >= -noise
                                     : surplus > noise && visit->content->utility > 0;
}

static void clear_copies(const struct content_visit *visit)
{
    struct span items = visit->given->items;
    for (uint32_t i = items.first; i < items.first + items.count; i++) {
        const struct core_item *item = &visit->search->core->items[i];
        memset(item->held, 0, core_count_words(item->row) * sizeof *item->held);
    }
    visit->content->utility = 0;
}

static void search_and_weigh(const struct content_visit *visit)
{
    struct span items = visit->given->items;
    struct core_content *content = visit->content;
    double charged = 0;
    bool is_whole = true;
    content->utility = visit->facts->offset / visit->search->core->network->scale * INSTANCE_GB;
    for (uint32_t i = items.first; i < items.first + items.count && is_whole; i++) {
        is_whole = item_search_run(visit->search, &visit->given->rules, i);
        content->utility += is_whole ? item_search_value(visit->search, &charged) : 0;
    }
    if (visit->search->meter.spent && content->is_placed)
        return;
    if (!is_whole)
        add_loads(visit, -1);
    content->is_placed = is_whole && should_stay(visit, charged);
    content->is_checked = true;
    if (content->is_placed)
        add_loads(visit, 1);
    else
        clear_copies(visit);
}

/* Weighing needs every item's value, so it is left out where the answer is known. */
static bool needs_weighing(const struct content_visit *visit)
{
    const struct search_terms *terms = visit->search->terms;
    const struct core_content *content = visit->content;
    if (!content->is_placed || !content->is_checked)
        return true;
    if (terms->mode == SEARCH_ANNEAL)
        return content->is_marginal || terms->has_charges;
    return terms->mode != SEARCH_FILL && is_still_overloading(visit);
}

void content_search_run(struct item_search *search, uint32_t content)
{
    const struct network *network = search->core->network;
    struct content_visit visit = {search, &search->core->contents[content],
                                  &network->contents[content],
                                  &network->instance->contents[content]};
    struct span items = visit.given->items;
    if (!has_work(&visit))
        return;
    if (visit.given->rules.max_per_node != INSTANCE_UNLIMITED)
        count_on_nodes(&visit);
    bool is_settled = visit.content->is_placed && visit.content->is_checked &&
                      (search->terms->mode != SEARCH_ANNEAL || !needs_weighing(&visit));
    for (uint32_t i = items.first;
         is_settled && i < items.first + items.count && !search->meter.spent; i++)
        if (needs_search(&visit, i))
            item_search_run(search, &visit.given->rules, i);
    if (needs_weighing(&visit))
        search_and_weigh(&visit);
}
