/* Lists the ids whose demand counts for a content. */
#include "model/demand.h"

#include <string.h>

#include "base/memory.h"

static void add_term(struct demand_terms *terms, const char *id, double factor,
                     enum demand_origin origin)
{
    terms->terms =
        memory_reserve(terms->terms, &terms->reserved, terms->count + 1, sizeof *terms->terms);
    terms->terms[terms->count++] = (struct demand_term){id, factor, origin};
}

static bool has_title(const struct content *content, const char *title)
{
    return content->title && strcmp(content->title, title) == 0;
}

/* Within one title the shares already say how much of its demand each content gets. */
static void add_dependent(struct demand_terms *terms, const struct content *content,
                          const struct content *dependent)
{
    terms->pinned |= dependent->pinned;
    if (!has_title(dependent, dependent->id) && !has_title(content, dependent->id))
        add_term(terms, dependent->id, 1, DEMAND_DEPENDENTS);
    if (dependent->title && !has_title(content, dependent->title))
        add_term(terms, dependent->title, dependent->share, DEMAND_DEPENDENTS);
}

void demand_list_terms(const struct state *state, const struct content *content,
                       struct demand_terms *terms)
{
    terms->count = 0;
    terms->pinned = content->pinned;
    if (!has_title(content, content->id))
        add_term(terms, content->id, 1, DEMAND_OWN);
    if (content->title)
        add_term(terms, content->title, content->share, DEMAND_TITLE);
    struct tree dependents = state_find_dependents(state, content->id);
    for (struct tree_cursor at = tree_first(&dependents); at.key; tree_next(&at))
        add_dependent(terms, content, at.value);
    tree_clear(&dependents);
}

double demand_at_node(const struct demand_terms *terms, const struct node *node)
{
    double sums[DEMAND_ORIGINS] = {0};
    for (const struct demand_term *term = terms->terms; term < terms->terms + terms->count; term++)
        sums[term->origin] += term->factor * id_map_get(node_demand(node), term->id);
    return demand_combine(sums);
}
