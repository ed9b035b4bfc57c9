/*
 * Where the search should look: under the prices most choices are settled, and only those near
 * break-even are worth a move. One thread owns a menu; it borrows the market and the patterns.
 */
#ifndef GGAP_SOLVER_SEARCH_MENU_H
#define GGAP_SOLVER_SEARCH_MENU_H

#include "solver/market/cover.h"
#include "solver/prices/table.h"
#include "solver/search/layout.h"

struct offer {
    uint32_t node; /* NONE: any of the cheap nodes */
    uint32_t slot;
};

/* Spans in the menu's `offers`. */
struct dish {
    struct span singles; /* places for an only copy, best first */
    uint32_t near;       /* how many of them are close to the best */
    struct span pattern; /* the best set of copies, if that is two or more */
    double pattern_value;
    struct span toggles; /* places where a copy about pays its rent */
};

/* A choice is close if it loses less than `utility`, plus `price` for each byte. */
struct window {
    double utility, price;
};

struct menu {
    const struct market *market;
    const struct patterns *patterns;
    const uint8_t *choices; /* enum choice, by content */
    struct dish *dishes;    /* by lot */
    struct offer *offers;
    double *surplus; /* by content */
    uint32_t *cheap, cheap_count;
    /* From menu_focus(): */
    bool *unsettled;                   /* by lot */
    bool *marginal;                    /* by content */
    uint32_t *items, item_count;       /* worth moving */
    uint32_t *contents, content_count; /* worth adding or dropping */
    uint32_t *loose, loose_count;      /* the items of those contents that have but one */

    struct cover *cover;
    uint32_t offer_count;
    size_t offers_reserved;
};

struct menu *menu_create(const struct market *market, const struct patterns *patterns,
                         const uint8_t *choices);
void menu_free(struct menu *menu);

/* Ranks every lot's places, and finds every content's surplus, at these prices per byte. */
void menu_price(struct menu *menu, const double *prices, struct window window);

/* Lists what is worth a move from this layout, and has its nodes list just those residents. */
void menu_focus(struct menu *menu, struct layout *layout, struct window window);

#endif
