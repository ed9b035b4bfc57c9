/*
 * One content in one zone of a ledger: where it is planned, where it is confirmed, and what each
 * node could do for it. Its cost follows the zone's nodes and the content, not the catalogue. It
 * borrows from the ledger. Any thread.
 */
#ifndef GGAP_EXPLAIN_CONTENT_VIEW_H
#define GGAP_EXPLAIN_CONTENT_VIEW_H

#include "ledger/ledger.h"

struct content_view_node {
    const struct node *node;
    int64_t room; /* the capacity that a solve may use; 0 unless the content is allowed here */
    bool allowed, silent;
    bool full;                         /* a full disk limits its room for now */
    double held_out_until, kept_until; /* 0 unless it flaps, or is silent and keeps its share */
    double price;                      /* 0 until the node is in a placement */
    double demand;                     /* for this content, stated or forecast */
};

struct content_view_holder {
    uint32_t node; /* an index */
    bool planned;
    bool confirmed; /* its inventory has this version of the item, and may keep it */
};

struct content_view {
    const struct state *state;
    const char *zone;
    const struct content *content;
    const struct placement *placement; /* NULL before the zone's first */
    bool stale;
    bool is_measured;                /* the zone has a forecast */
    double forecast;                 /* requests an hour, in the zone */
    bool pinned;                     /* itself, or through a content that needs it */
    struct content_view_node *nodes; /* sorted by id */
    uint32_t node_count;
    /* Item i has those from first_holder[i] up to first_holder[i + 1]. */
    struct content_view_holder *holders;
    size_t *first_holder;
    uint32_t planned_items, confirmed_items; /* those with at least one such holder */
    size_t planned_copies, confirmed_copies; /* the second counts only planned ones */
    /* Planned copies that are not confirmed, and that no node is to fetch at once. */
    size_t on_demand_copies, window_copies;
};

/* The zone must exist. */
void content_view_build(struct content_view *view, const struct ledger *ledger, const char *zone,
                        const struct content *content);
void content_view_clear(struct content_view *view);

static inline bool content_view_is_placed(const struct content_view *view)
{
    return view->planned_items == view->content->items->count;
}

static inline bool content_view_is_live(const struct content_view *view)
{
    return content_view_is_placed(view) && view->confirmed_items == view->planned_items;
}

/* The id of a content that it needs and that the placement lacks, or NULL. */
const char *content_view_find_unmet_need(const struct content_view *view);

/* "live", "filling" or "unplaced". */
const char *content_view_state_name(const struct content_view *view);

#endif
