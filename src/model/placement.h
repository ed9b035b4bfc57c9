/* One zone's placement. Reference-counted; its maker fills it in, and after that any thread may
 * read it. */
#ifndef GGAP_MODEL_PLACEMENT_H
#define GGAP_MODEL_PLACEMENT_H

#include "model/assignment.h"

struct placement_node {
    const char *id;
    double price;                        /* utility per GB */
    const struct assignment *assignment; /* one reference; never NULL */
};

/* Texts and arrays live in `arena`. */
struct placement {
    struct refcount refcount;
    struct arena arena;
    const char *zone;
    int64_t revision; /* of the state that was solved */
    const char *algorithm;
    const char *proof; /* "prices" or "search" */
    double utility, bound;
    double seconds;           /* that this zone's solve took */
    double guarantee;         /* the share of the optimum that the theorem promises, or 0 */
    const char *no_guarantee; /* why it is 0, or NULL */
    int64_t moved, dropped;
    bool cut_short;         /* the clock ended the solve, so more time may find or prove more */
    double last_turn;       /* the time limit of the last idle turn that went on with it, or 0 */
    const void *warm_start; /* one reference, or NULL: a hint for the next solve, never stored */
    struct id_set unplaced_pins;
    /* What stability cost: no better placement was sought, or one was that had these contents. */
    bool search_skipped;
    struct id_set held_back;
    struct placement_node *nodes; /* every node of the zone, sorted by id */
    size_t node_count;
};

/* With zeroed nodes for the caller to fill in. */
struct placement *placement_create(const char *zone, size_t node_count);

/* NULL if the node is not in it, or `placement` is NULL. */
const struct placement_node *placement_find(const struct placement *placement, const char *node);

/* The bytes that `after` newly assigns to nodes. `before` may be NULL. */
int64_t placement_moved(const struct placement *before, const struct placement *after);
/* The bytes of `before` that `after` takes off their nodes, or replaces. Likewise. */
int64_t placement_dropped(const struct placement *before, const struct placement *after);
/* The bytes on all of its nodes. */
int64_t placement_used(const struct placement *placement);

double placement_gap(double utility, double bound);

/* Whether the clock ended the solve with a gap over 5%, which users are warned of. */
bool placement_is_short_of_time(const struct placement *placement);

struct placement_figures {
    char text[160];
};

/* Its utility, gap, moves and time, for the log. */
struct placement_figures placement_describe(const struct placement *placement);

struct placement_warning {
    char text[128];
};

/* The warning for such a placement of the daemon's. It names the setting, but not the zone. */
struct placement_warning placement_warn(const struct placement *placement);

/* What the totals of a document cannot take from its zones. */
struct placement_totals {
    int64_t revision;
    const char *algorithm; /* shown when there is no zone to take it from */
    double seconds;        /* for all zones if they were solved together; 0 gives the slowest's */
    int64_t dropped;       /* with zones that have lost their last node, and so are not listed */
};

/* The public document for any number of zones: totals, a summary of each, and all their nodes. */
void placement_write(const struct placement *const *zones, size_t count,
                     struct placement_totals totals, struct buffer *out);

/*
 * The stored form is a head, with everything but the assignments, and one assignment_save() for
 * each node, so that a replan rewrites only the nodes that changed.
 */
void placement_save_head(const struct placement *placement, struct buffer *out);
/* Every node starts with an empty assignment. NULL on error. */
struct placement *placement_load_head(const char *text, size_t length, struct error *error);
/* While loading: retains a node's assignment. False if the node is not in the placement. */
bool placement_assign(struct placement *placement, const char *node,
                      const struct assignment *assignment);

#endif
