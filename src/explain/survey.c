#include "explain/survey.h"

#include <string.h>

#include "base/memory.h"
#include "model/pair.h"

/* A node that has some of the content, in its assignment or in its inventory. */
struct party {
    uint32_t node;
    const struct assignment *assignment; /* or NULL */
};

static int compare_group(const void *id, const void *element)
{
    return strcmp(id, ((const struct assignment_group *)element)->content->id);
}

static bool assigns_content(const struct assignment *assignment, const char *content)
{
    return assignment && assignment->group_count &&
           bsearch(content, assignment->groups, assignment->group_count, sizeof *assignment->groups,
                   compare_group);
}

static struct survey_node describe_node(const struct ledger *ledger, const struct node *node,
                                        const struct content *content)
{
    const struct condition *condition = state_condition(ledger->state, node->id);
    bool allowed = content_allows(content, node->id);
    bool refused = tree_has(&condition->full.refused, content->id);
    return (struct survey_node){
        .node = node,
        .room = allowed && !refused ? state_usable_capacity(ledger->state, node) : 0,
        .allowed = allowed,
        .silent = condition->silent,
        .full = condition->full.active,
        .demand = id_map_get(node_demand(node), content->id),
    };
}

/* Returns the number of parties. */
static size_t add_nodes(struct survey *survey, const struct ledger *ledger,
                        const struct tree *members, struct party *parties)
{
    const char *content = survey->content->id;
    size_t count = 0;
    for (struct tree_cursor at = tree_first(members); at.key; tree_next(&at)) {
        uint32_t index = survey->node_count++;
        const struct placement_node *placed = placement_find(survey->placement, at.key);
        const struct assignment *assignment = placed ? placed->assignment : NULL;
        survey->nodes[index] = describe_node(ledger, at.value, survey->content);
        survey->nodes[index].price = placed ? placed->price : 0;
        if (assigns_content(assignment, content) ||
            tree_has(&ledger->holders, pair_join(content, at.key).key))
            parties[count++] = (struct party){index, assignment};
    }
    return count;
}

static struct survey_holder describe_holder(const struct survey *survey, struct party party,
                                            const struct item *item)
{
    const char *content = survey->content->id;
    const struct survey_node *node = &survey->nodes[party.node];
    const struct item *assigned = assignment_find(party.assignment, content, item->id);
    return (struct survey_holder){
        .node = party.node,
        .planned = assigned && item_same_bytes(assigned, item),
        .confirmed =
            node->allowed && !node->silent && inventory_has(node->node->holds, content, item->id),
    };
}

static void count_holders(struct survey *survey, uint32_t item)
{
    bool planned = false;
    bool confirmed = false;
    for (size_t at = survey->first_holder[item]; at < survey->first_holder[item + 1]; at++) {
        const struct survey_holder *holder = &survey->holders[at];
        planned |= holder->planned;
        confirmed |= holder->confirmed;
        survey->planned_copies += holder->planned;
        survey->confirmed_copies += holder->planned && holder->confirmed;
    }
    survey->planned_items += planned;
    survey->confirmed_items += confirmed;
}

void survey_take(struct survey *survey, const struct ledger *ledger, const char *zone,
                 const struct content *content)
{
    const struct tree *members = &state_zone(ledger->state, zone)->nodes;
    const struct item_list *items = content->items;
    *survey = (struct survey){
        .content = content,
        .placement = tree_get(&ledger->placements, zone),
        .stale = tree_has(&ledger->stale, zone),
        .nodes = memory_allocate(tree_count(members), sizeof *survey->nodes),
        .first_holder = memory_allocate((size_t)items->count + 1, sizeof *survey->first_holder),
    };
    struct party *parties = memory_allocate(tree_count(members), sizeof *parties);
    size_t party_count = add_nodes(survey, ledger, members, parties);
    size_t count = 0;
    size_t reserved = 0;
    for (uint32_t item = 0; item < items->count; item++) {
        survey->holders = memory_reserve(survey->holders, &reserved, count + party_count + 1,
                                         sizeof *survey->holders);
        for (size_t i = 0; i < party_count; i++) {
            struct survey_holder holder = describe_holder(survey, parties[i], &items->items[item]);
            if (holder.planned || holder.confirmed)
                survey->holders[count++] = holder;
        }
        survey->first_holder[item + 1] = count;
        count_holders(survey, item);
    }
    free(parties);
}

void survey_clear(struct survey *survey)
{
    free(survey->nodes);
    free(survey->holders);
    free(survey->first_holder);
}

static int compare_node(const void *id, const void *element)
{
    return strcmp(id, ((const struct survey_node *)element)->node->id);
}

uint32_t survey_find_node(const struct survey *survey, const char *id)
{
    const struct survey_node *found =
        bsearch(id, survey->nodes, survey->node_count, sizeof *survey->nodes, compare_node);
    return found ? (uint32_t)(found - survey->nodes) : survey->node_count;
}

const char *survey_state_name(const struct survey *survey)
{
    if (!survey_is_placed(survey))
        return "unplaced";
    return survey->confirmed_items == survey->planned_items ? "live" : "filling";
}
