/* A whole plan or a delta, read as its bytes arrive. One thread. */
#ifndef GGAP_AGENT_FILL_AGENT_PLAN_H
#define GGAP_AGENT_FILL_AGENT_PLAN_H

#include "agent/fill/planned_item.h"
#include "base/tree.h"
#include "model/fill_mode.h"
#include "json/splitter.h"

/* Items are named by keys: pair_join(content, item). */
struct key_list {
    const char **keys;
    size_t count, capacity;
};

/*
 * Takes over an entry, and returns it or an equal one that is in memory already, so that a whole
 * plan costs little beside the one before.
 */
typedef const struct planned_item *agent_plan_interner(const struct planned_item *planned,
                                                       void *context);

struct agent_plan {
    bool is_delta;
    int64_t version;
    int64_t base, total_count, total_bytes; /* of a delta: what it applies to, and leads to */
    const struct planned_item **items;      /* retained; of a delta, the new and changed ones */
    size_t count, capacity;
    struct key_list remove, evict_first, evict_last, purge; /* `evict` counts as evict_first */
    struct fill_mode fill;
    struct tree prefetch; /* a set of the contents that are fetched at once whatever that says */

    const char *origin;
    agent_plan_interner *intern;
    void *context;
    struct json_splitter splitter;
    struct arena arena;
    bool has_failed;
    struct error error;
};

/* The plan must stay at its address until it is cleared. */
void agent_plan_start(struct agent_plan *plan, const char *origin, agent_plan_interner *intern,
                      void *context);
/* A failure shows when it is finished. */
void agent_plan_feed(struct agent_plan *plan, struct text bytes);
/* False leaves the cause in the plan's `error`. */
bool agent_plan_finish(struct agent_plan *plan, bool is_delta);
void agent_plan_clear(struct agent_plan *plan);

#endif
