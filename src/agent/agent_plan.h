/* A plan as the agent needs it. Reference-counted and immutable: any thread. */
#ifndef GGAP_AGENT_AGENT_PLAN_H
#define GGAP_AGENT_AGENT_PLAN_H

#include <jansson.h>

#include "agent/location.h"
#include "base/error.h"
#include "base/refcount.h"

/* Items are named by keys: pair_join(content, item). */
struct planned_item {
    const char *key;
    int64_t size;
    const char *sha256;  /* empty if unknown */
    const char *problem; /* why it cannot be stored, or NULL if it has a location */
    struct location location;
};

struct key_list {
    const char **keys;
    size_t count;
};

struct agent_plan {
    struct refcount refcount;
    struct arena arena;
    int64_t version;
    struct planned_item *items;
    size_t count;
    struct key_list evict, purge;
};

/* NULL on error. Fields that it does not know are ignored, for the sake of newer daemons. */
const struct agent_plan *agent_plan_read(const json_t *document, const char *origin,
                                         struct error *error);

#endif
