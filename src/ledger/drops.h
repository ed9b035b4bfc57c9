/*
 * What a change takes off the nodes, as far as that is known before a solve. What a solve then
 * does take off is the placement's `dropped`. Any thread that may read the ledger.
 */
#ifndef GGAP_LEDGER_DROPS_H
#define GGAP_LEDGER_DROPS_H

#include "ledger/ledger.h"
#include "model/change.h"

/*
 * The bytes that `change` drops whatever the solver does. Call it before updating_apply(), with
 * the ledger whose state the change was made from. It counts:
 *
 * - the copies, placed or only held, of items that are removed, replaced or barred by `only_on`;
 * - the copies placed on a node that is removed, drained or moved to another zone, and what exceeds
 *   a smaller capacity; or, if that is more, what exceeds a lower `max_copies` or `max_per_node`.
 *
 * It cannot see what only a solve decides: copies that give way after a change of demand, utility
 * or pins, and the rest of a content that no longer fits. Its cost follows the changed objects and
 * their copies.
 */
int64_t drops_predict(const struct ledger *ledger, const struct change *change);

/* The bytes that all placements assign. It visits every node. */
int64_t drops_sum_placed(const struct ledger *ledger);

/* The most that one write may drop. */
struct drop_limit {
    int64_t size; /* 0 is no limit */
    double share; /* of the bytes that are placed; 1 is no limit */
};

bool drops_exceed(struct drop_limit limit, int64_t dropped, int64_t placed);
/* The same for a ledger's placements. It visits only as many zones as it takes to decide. */
bool drops_exceed_in(struct drop_limit limit, int64_t dropped, const struct ledger *ledger);

#endif
