/* Collects one content's nodes and holders from the placement and the inventories. */
#include "explain/content_view.h"

#include "base/memory.h"
#include "model/pair.h"
#include "planner/effective_demand.h"
#include "planner/item_weights.h"
#include "planner/zone_instance.h"

/* A node that has some of the content, in its assignment or in its inventory. */
struct holding_node {
    uint32_t node;
    const struct assignment *assignment; /* or NULL */
};

static struct content_view_node describe_node(const struct ledger *ledger, const struct node *node,
                                              const struct content *content,
                                              const struct placement *placement)
{
    const struct condition *condition = state_condition(ledger->state, node->id);
    bool allowed = content_allows(content, node->id);
    bool refused = tree_has(&condition->full.refused, content->id) ||
                   zone_instance_bars_silent(ledger->state, placement, node, content->id);
    return (struct content_view_node){
        .node = node,
        .room = allowed && !refused ? state_usable_capacity(ledger->state, node) : 0,
        .allowed = allowed,
        .silent = condition->silent,
        .full = condition->full.active,
        .held_out_until = state_damping(ledger->state, node->id)->until,
        .kept_until = condition->kept.until,
    };
}

/* Returns the number of nodes listed in `holding`. */
static size_t add_nodes(struct content_view *view, const struct ledger *ledger,
                        const struct tree *members, struct holding_node *holding)
{
    const char *content = view->content->id;
    size_t count = 0;
    struct demand_terms terms = {0};
    demand_list_terms(ledger->state, view->content, &terms);
    view->pinned = terms.pinned;
    double *rates = effective_demand_list(ledger->state, view->zone, &terms);
    for (struct tree_cursor at = tree_first(members); at.key; tree_next(&at)) {
        uint32_t index = view->node_count++;
        const struct placement_node *placed = placement_find(view->placement, at.key);
        const struct assignment *assignment = placed ? placed->assignment : NULL;
        view->nodes[index] = describe_node(ledger, at.value, view->content, view->placement);
        view->nodes[index].price = placed ? placed->price : 0;
        view->nodes[index].demand = rates[index];
        if (assignment_find_group(assignment, content) ||
            tree_has(&ledger->holders, pair_join(content, at.key).key))
            holding[count++] = (struct holding_node){index, assignment};
    }
    free(rates);
    free(terms.terms);
    return count;
}

static struct content_view_holder describe_holder(const struct content_view *view,
                                                  struct holding_node holder,
                                                  const struct item *item)
{
    const char *content = view->content->id;
    const struct content_view_node *node = &view->nodes[holder.node];
    const struct item *assigned = assignment_find(holder.assignment, content, item->id);
    return (struct content_view_holder){
        .node = holder.node,
        .planned = assigned && item_same_bytes(assigned, item),
        .confirmed =
            node->allowed && !node->silent && inventory_has(node->node->holds, content, item->id),
    };
}

static void count_holders(struct content_view *view, uint32_t item)
{
    bool planned = false;
    bool confirmed = false;
    for (size_t at = view->first_holder[item]; at < view->first_holder[item + 1]; at++) {
        const struct content_view_holder *holder = &view->holders[at];
        planned |= holder->planned;
        confirmed |= holder->confirmed;
        view->planned_copies += holder->planned;
        view->confirmed_copies += holder->planned && holder->confirmed;
        if (!holder->planned || holder->confirmed || view->pinned)
            continue;
        enum fill_timing timing = view->nodes[holder->node].node->fill.timing;
        view->on_demand_copies += timing == FILL_ON_DEMAND;
        view->window_copies += timing == FILL_IN_WINDOW;
    }
    view->planned_items += planned;
    view->confirmed_items += confirmed;
}

void content_view_build(struct content_view *view, const struct ledger *ledger, const char *zone,
                        const struct content *content)
{
    const struct tree *members = &state_zone(ledger->state, zone)->nodes;
    const struct item_list *items = content->items;
    const struct zone_forecast *forecast = zone_forecast_find(ledger->state, zone);
    *view = (struct content_view){
        .state = ledger->state,
        .zone = zone,
        .content = content,
        .placement = tree_get(&ledger->placements, zone),
        .stale = tree_has(&ledger->stale, zone),
        .is_measured = forecast != NULL,
        .forecast = forecast ? item_weights_count_requests(forecast, content) : 0,
        .nodes = memory_allocate(tree_count(members), sizeof *view->nodes),
        .first_holder = memory_allocate((size_t)items->count + 1, sizeof *view->first_holder),
    };
    struct holding_node *holding = memory_allocate(tree_count(members), sizeof *holding);
    size_t holding_count = add_nodes(view, ledger, members, holding);
    size_t count = 0;
    size_t reserved = 0;
    for (uint32_t item = 0; item < items->count; item++) {
        view->holders = memory_reserve(view->holders, &reserved, count + holding_count + 1,
                                       sizeof *view->holders);
        for (size_t i = 0; i < holding_count; i++) {
            struct content_view_holder holder =
                describe_holder(view, holding[i], &items->items[item]);
            if (holder.planned || holder.confirmed)
                view->holders[count++] = holder;
        }
        view->first_holder[item + 1] = count;
        count_holders(view, item);
    }
    free(holding);
}

void content_view_clear(struct content_view *view)
{
    free(view->nodes);
    free(view->holders);
    free(view->first_holder);
}

static bool has_content(const struct placement *placement, const char *content)
{
    for (size_t i = 0; placement && i < placement->node_count; i++)
        if (assignment_find_group(placement->nodes[i].assignment, content))
            return true;
    return false;
}

const char *content_view_find_unmet_need(const struct content_view *view)
{
    const struct id_set *needs = content_needs(view->content);
    for (size_t i = 0; i < needs->count; i++) {
        const struct content *needed = state_content(view->state, needs->ids[i]);
        if (needed && needed != view->content && !has_content(view->placement, needed->id))
            return needed->id;
    }
    return NULL;
}

const char *content_view_state_name(const struct content_view *view)
{
    if (!content_view_is_placed(view))
        return "unplaced";
    return content_view_is_live(view) ? "live" : "filling";
}
