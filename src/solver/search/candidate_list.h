/*
 * Where the search should look: under the prices most choices are settled, and only those near
 * break-even are worth a move. One thread owns a candidate list; it borrows the presolved model and
 * the patterns.
 */
#ifndef GGAP_SOLVER_SEARCH_CANDIDATE_LIST_H
#define GGAP_SOLVER_SEARCH_CANDIDATE_LIST_H

#include "solver/presolve/facilities.h"
#include "solver/prices/table.h"
#include "solver/search/layout.h"

struct candidate_node {
    uint32_t node; /* NONE: any of the cheap nodes */
    uint32_t slot;
};

/* Spans in the candidate list's `nodes`. */
struct class_candidates {
    struct span singles; /* places for an only copy, best first */
    uint32_t near;       /* how many of them are close to the best */
    struct span pattern; /* the best set of copies, if that is two or more */
    double pattern_value;
    struct span toggles; /* places where a copy earns about its rent */
};

/* A choice is close if it loses less than `utility`, plus `price` for each byte. */
struct window {
    double utility, price;
};

struct candidate_list {
    const struct presolved *presolved;
    const struct patterns *patterns;
    const uint8_t *choices;            /* enum choice, by content */
    struct class_candidates *by_class; /* by item class */
    struct candidate_node *nodes;
    double *surplus;              /* by content */
    uint32_t *cheap, cheap_count; /* the nodes of lowest price */
    /* From candidate_list_focus(): */
    bool *movable;                         /* by item class */
    bool *marginal;                        /* by content */
    uint32_t *items, item_count;           /* worth moving */
    uint32_t *contents, content_count;     /* worth adding or dropping */
    uint32_t *lone_items, lone_item_count; /* of those contents that have one item */

    struct budget_meter *meter; /* optional; pricing that outlasts it leaves the list unusable */
    struct facilities *facilities;
    uint32_t node_count;
    size_t nodes_reserved;
};

struct candidate_list *candidate_list_create(const struct presolved *presolved,
                                             const struct patterns *patterns,
                                             const uint8_t *choices);
void candidate_list_free(struct candidate_list *list);

/* Ranks every item class's places, and finds every content's surplus, at these prices per byte. */
void candidate_list_price(struct candidate_list *list, const double *prices, struct window window);

/* Lists what is worth a move from this layout, and has its nodes list just those residents. */
void candidate_list_focus(struct candidate_list *list, struct layout *layout, struct window window);

#endif
