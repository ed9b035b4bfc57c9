/*
 * Builds the plans in a draft: each node's share of a placement, compared with its inventory.
 * Only this module changes the ledger's `plans`, `awaiting` and `evicting`. The draft's thread.
 */
#ifndef GGAP_LEDGER_PLAN_BUILDER_H
#define GGAP_LEDGER_PLAN_BUILDER_H

#include "ledger/draft.h"

/* Gives a node its next plan, unless the node has gone. */
void plan_builder_build(struct draft *draft, const char *node, const char *zone,
                        const struct assignment *assignment, int64_t revision);

/* Puts back a stored plan. The input needs only what the record has. */
void plan_builder_restore(struct draft *draft, struct plan_input input);

/* Takes a node's plan away, if it has one. */
void plan_builder_remove(struct draft *draft, const char *node);

/* The same, with its receipt, and sees that no later plan uses its version again. */
void plan_builder_retire(struct draft *draft, const char *node);

/* The last step of every draft: builds its outdated plans again. The ledger is then whole. */
void plan_builder_finish(struct draft *draft);

#endif
