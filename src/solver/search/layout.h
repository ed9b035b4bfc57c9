/*
 * A *layout* is a placement under search. Every rule holds at all times except capacity: a node may
 * be overloaded, at a cost. One thread owns a layout; it borrows the presolved model.
 */
#ifndef GGAP_SOLVER_SEARCH_LAYOUT_H
#define GGAP_SOLVER_SEARCH_LAYOUT_H

#include "solver/history.h"
#include "solver/presolve/presolved.h"
#include "solver/search/penalty.h"

/* A copy, as its node lists it. */
struct resident {
    uint32_t item, copy;
};

struct layout_bin {
    int64_t excess; /* load less capacity */
    double cost;
    struct penalty penalty;
    struct resident *residents; /* the copies of listed item classes */
    uint32_t resident_count;
    size_t reserved;
};

struct layout_copy {
    uint32_t node, slot;
    uint32_t next;     /* of the same item, or free */
    uint32_t position; /* among the node's residents, or NONE */
};

/* An item's copies, and what they earn less their fetch costs. */
struct holding {
    double earned;
    uint32_t node, slot;   /* of the first copy; `nowhere` without one */
    uint32_t first, count; /* `first` starts a chain in the layout's `copies` */
};

/* Moves one copy. From `nowhere` it adds one; to `nowhere` it drops one. */
struct step {
    uint32_t item, from, from_slot, to, to_slot;
    double gain; /* in what the item earns */
};

struct layout {
    const struct presolved *presolved;
    uint32_t nowhere; /* the bin after the last node: free, and never full */
    struct layout_bin *bins;
    struct holding *holdings;
    struct layout_copy *copies;
    uint32_t copy_count, free_copy;
    size_t copies_reserved;
    uint64_t *held;                /* for items with extra copies, a bit for each slot */
    uint32_t *first_word;          /* by item, in `held` */
    uint32_t **on_node;            /* for long contents under max_per_node, their items by node */
    double *earned;                /* by content */
    const bool *listed;            /* by item class; NULL for all */
    const struct history *history; /* optional: a copy that it lacks has a fetch cost */
    double charge;                 /* that cost for each byte, taken from what the item earns */
    double score;                  /* utility, and the bonuses of pins */
    uint32_t overloaded;           /* nodes */
    struct budget_meter *meter;    /* optional; it counts the steps applied, and ends an import */
    uint64_t steps_applied;        /* each adds rounding error to the sums of utility */
};

/* Empty, with every penalty zero. */
struct layout *layout_create(const struct presolved *presolved);
void layout_free(struct layout *layout);

void layout_set_penalty(struct layout *layout, uint32_t node, double price, double slope,
                        double overload);

/* Chooses the item classes whose copies nodes list as residents. Borrows the flags. */
void layout_list(struct layout *layout, const bool *listed);

/* Applies a rated step. */
void layout_apply(struct layout *layout, const struct step *step);
void layout_drop_content(struct layout *layout, uint32_t content);

/* The item's copy on a node, or NONE. */
uint32_t layout_find_copy(const struct layout *layout, uint32_t item, uint32_t node);
/* How many items of the content the node holds. */
uint32_t layout_count_on_node(const struct layout *layout, uint32_t content, uint32_t node);
/* What a step changes in the row's value, for an item with other copies. */
double layout_value_change(const struct layout *layout, const struct step *step);

/* Capacity less load, over all nodes. */
double layout_idle(const struct layout *layout);

/* The holders alone; the caller owns the result. */
struct solution *layout_export(const struct layout *layout);
/* Gives a new layout the copies of a solution, less any that break a rule but capacity. */
void layout_import(struct layout *layout, const struct solution *solution);

/* What it costs to add bytes to a node; negative bytes take them away. */
static inline double layout_penalty_change(const struct layout *layout, uint32_t node,
                                           int64_t bytes)
{
    const struct layout_bin *bin = &layout->bins[node];
    return penalty_cost(&bin->penalty, (double)(bin->excess + bytes)) - bin->cost;
}

static inline bool layout_is_placed(const struct layout *layout, uint32_t content)
{
    return layout->holdings[layout->presolved->contents[content].items.first].count > 0;
}

/* Only for an item that may have extra copies. */
static inline bool layout_holds_slot(const struct layout *layout, uint32_t item, uint32_t slot)
{
    return layout->held[layout->first_word[item] + slot / 64] >> slot % 64 & 1;
}

static inline double layout_fetch_cost(const struct layout *layout, uint32_t item, uint32_t node)
{
    if (!layout->history || node == layout->nowhere ||
        history_has_copy(layout->history, item, node))
        return 0;
    return layout->charge * (double)layout->presolved->items[item].size;
}

/* Sets the step's gain, with no regard to rules. */
static inline void layout_measure(const struct layout *layout, struct step *step)
{
    const struct presolved_item *item = &layout->presolved->items[step->item];
    const struct holding *holding = &layout->holdings[step->item];
    if (holding->count != (step->from != layout->nowhere))
        step->gain = item->scale * layout_value_change(layout, step) +
                     layout_fetch_cost(layout, step->item, step->from);
    else if (step->to == layout->nowhere)
        step->gain = -holding->earned;
    else
        step->gain = presolved_utility(layout->presolved, item, step->to_slot) - holding->earned;
    step->gain -= layout_fetch_cost(layout, step->item, step->to);
}

/* Whether the item's own rules let a copy go there. */
static inline bool layout_admits(const struct layout *layout, const struct step *step)
{
    const struct presolved_item *item = &layout->presolved->items[step->item];
    const struct holding *holding = &layout->holdings[step->item];
    if (!presolved_admits(layout->presolved, item, step->to, step->to_slot) ||
        step->to == holding->node)
        return false;
    uint32_t others = holding->count - (step->from != layout->nowhere);
    return others == 0 || (others < item->max_copies && step->to_slot != NONE &&
                           !layout_holds_slot(layout, step->item, step->to_slot));
}

/* Whether max_per_node forbids the node another item of the content. */
static inline bool layout_is_at_limit(const struct layout *layout, uint32_t content, uint32_t node)
{
    uint32_t limit = layout->presolved->contents[content].max_per_node;
    return limit && layout_count_on_node(layout, content, node) >= limit;
}

/*
 * Whether a step by itself keeps every rule but capacity; if so, sets its gain. Only a content of
 * one item, and no pin, can be added or dropped this way.
 */
static inline bool layout_rate(const struct layout *layout, struct step *step)
{
    uint32_t index = layout->presolved->items[step->item].content;
    const struct presolved_content *content = &layout->presolved->contents[index];
    uint32_t count = layout->holdings[step->item].count;
    bool dropping = step->to == layout->nowhere;
    if (dropping ? step->from == layout->nowhere : !layout_admits(layout, step))
        return false;
    if (count == (dropping ? 1 : 0) && (content->items.count > 1 || content->bonus > 0))
        return false;
    if (!dropping && layout->presolved->has_node_limits &&
        layout_is_at_limit(layout, index, step->to))
        return false;
    layout_measure(layout, step);
    return true;
}

#endif
