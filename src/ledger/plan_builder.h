/* The steps of a draft that draw plans, and keep them in line with each other. */
#ifndef GGAP_LEDGER_PLAN_BUILDER_H
#define GGAP_LEDGER_PLAN_BUILDER_H

#include "ledger/draft.h"

/* Gives a node its next plan, unless the node has gone. */
void plan_builder_build(struct draft *draft, const char *node, const char *zone,
                        const struct assignment *assignment, int64_t revision);

/* Puts back a stored plan. The input needs only what the record has. */
void plan_builder_restore(struct draft *draft, struct plan_input input);

/* Takes a node's plan away, if it has one. */
/* Draws a plan again with the items and the version that it has. */
void plan_builder_repeat(struct draft *draft, const char *node, const struct plan *plan);
void plan_builder_remove(struct draft *draft, const char *node);

#endif
