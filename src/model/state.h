/*
 * All nodes and contents at one revision.
 *
 * A state is reference-counted (base/refcount.h): a snapshot is one more reference, and any thread
 * may read it. Only the sole owner of a new state or copy may change it. Versions share all that
 * they have in common. What is read from a state is borrowed from it.
 */
#ifndef GGAP_MODEL_STATE_H
#define GGAP_MODEL_STATE_H

#include "base/tree.h"
#include "model/condition.h"
#include "model/content.h"
#include "model/damping.h"
#include "model/node.h"

/* A zone exists while it has a node. */
struct zone {
    struct refcount refcount;
    struct tree nodes; /* id -> struct node */
};

struct state {
    struct refcount refcount;
    int64_t revision;
    struct tree nodes;    /* id -> struct node */
    struct tree contents; /* id -> struct content */
    struct tree zones;    /* name -> struct zone */
    struct tree urls;     /* see model/url_index.h */
    size_t item_count;
    struct tree conditions; /* node -> struct condition; learnt, and no part of the input */
    struct tree dampings;   /* node -> struct damping_record; likewise, and may outlast the node */
    struct tree distrusted; /* the ids of removed nodes that were untrusted, until they return */
    struct tree forecasts;  /* zone -> struct zone_forecast (ledger/); learnt likewise */

    /* Indexes, private to state.c. */
    struct tree demanded;  /* (content or title, zone), tallied by asking node */
    struct tree named;     /* (node id, content id) -> a content with a utility on that node */
    struct tree universal; /* id -> a content that is pinned or has a utility on any node */
    struct tree titled;    /* (title, content id) -> that content */
    struct tree needed;    /* (an id in `needs`, content id) -> the content that lists it */
};

/* Empty, at revision 0. */
struct state *state_create(void);
/* O(1). */
struct state *state_copy(const struct state *state);

/* Add or replace, retaining the object. They leave the revision alone. */
void state_put_node(struct state *state, const struct node *node);
void state_put_content(struct state *state, const struct content *content);
void state_remove_node(struct state *state, const char *id);
void state_remove_content(struct state *state, const char *id);

/* NULL if absent. */
const struct node *state_node(const struct state *state, const char *id);
const struct content *state_content(const struct state *state, const char *id);
const struct zone *state_zone(const struct state *state, const char *name);

typedef void state_visitor(const struct content *content, void *context);

/* A title exists while some content has it. They are visited in order of id. */
bool state_has_title(const struct state *state, const char *title);
/* The first title after this id, or the very first for NULL; else NULL. */
const char *state_next_title(const struct state *state, const char *after);
void state_visit_title(const struct state *state, const char *title, state_visitor *visit,
                       void *context);

/* The other contents that need one, directly or through others, by id. The caller clears it. */
struct tree state_find_dependents(const struct state *state, const char *id);

/* Whether a content is pinned, or one that needs it is. It need not exist. */
bool state_is_pinned(const struct state *state, const char *id);

/* NULL clears it. Removing the node does too. */
void state_put_condition(struct state *state, const char *node, const struct condition *condition);
/* Never NULL, and not to be retained. */
const struct condition *state_condition(const struct state *state, const char *node);
bool state_is_silent(const struct state *state, const char *node);
/* One without a penalty clears it. */
void state_put_damping(struct state *state, const char *node, struct damping damping);
/* Never NULL. The address changes whenever the node's damping is put. */
const struct damping *state_damping(const struct state *state, const char *node);
bool state_is_held_out(const struct state *state, const char *node);
/*
 * The room that a placement may use: none if drained, or silent without a kept share, and less
 * after a full disk.
 */
int64_t state_usable_capacity(const struct state *state, const struct node *node);

/*
 * Adds to a set the zones in which this content, or one that needs it, is demanded by its id or
 * title, has a utility or is pinned.
 */
void state_find_zones(const struct state *state, const struct content *content, struct tree *zones);

/*
 * Visits, perhaps repeatedly, each content that is pinned or has a utility in the zone. Any other
 * that can earn there is in the demand of the zone's nodes, by id or title, or is needed by one
 * that can.
 */
void state_visit_stated(const struct state *state, const struct zone *zone, state_visitor *visit,
                        void *context);

/* Builds the indexes again, and returns the name of the first that was wrong, or NULL. Slow. */
const char *state_find_wrong_index(const struct state *state);

/* As a problem file. */
void state_write(const struct state *state, struct buffer *out);

#endif
