/*
 * What one asker is told of a zone's entry: its own holding, and the nodes in its reach that are
 * among the best few for some item. It borrows from the entry. Any thread.
 */
#ifndef GGAP_MODEL_ROUTE_CHOICE_H
#define GGAP_MODEL_ROUTE_CHOICE_H

#include "model/route_entry.h"

/*
 * For each item: this many holders, and as many planned nodes. Trusted nodes are also counted
 * apart, so that untrusted ones cannot crowd them out.
 */
#define ROUTE_CHOICE_BEST 5

struct route_asker {
    const char *id;
    const struct id_map *neighbors;
};

/* Start from {0}. It keeps its memory from one use to the next. */
struct route_choice {
    const struct route_definition *definition;
    struct route_holding *holdings; /* each with its reach */
    size_t count;
    uint64_t fingerprint; /* of the definition and the holdings; 0 if there are none */

    /* Private. */
    struct route_candidate *candidates;
    struct route_cover *covers;
    size_t reserved_holdings, reserved_candidates, reserved_covers;
};

/* NULL stands for an entry without holdings. */
void route_choice_make(struct route_choice *choice, const struct route_entry *entry,
                       const struct route_asker *asker);
/*
 * A quick test that an asker's choices from two entries of one content are the same. It may miss
 * that. It finds it if few holders differ, and better nodes have all their items.
 */
bool route_choice_stays(const struct route_entry *old, const struct route_entry *entry,
                        const struct route_asker *asker);

void route_choice_clear(struct route_choice *choice);

#endif
