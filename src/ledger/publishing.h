/* Applies the results of solves to a draft. The draft's thread. */
#ifndef GGAP_LEDGER_PUBLISHING_H
#define GGAP_LEDGER_PUBLISHING_H

#include "ledger/draft.h"

/*
 * Replaces the placements of these zones, which it retains, and their nodes' plans. A zone whose
 * input changed during the solve stays stale.
 */
void publishing_apply(struct draft *draft, const struct placement *const *placements, size_t count);

#endif
