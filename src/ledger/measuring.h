/* Puts the sizes that a node reports in a draft's catalogue. The draft's thread. */
#ifndef GGAP_LEDGER_MEASURING_H
#define GGAP_LEDGER_MEASURING_H

#include "ledger/draft.h"

/*
 * Takes a tree as measurement_read_all() gives it. A size counts only while the item's is a guess,
 * the node is trusted, and it was told to fetch the bytes that the catalogue names now. If any
 * does, the revision rises as after an update. The node must exist.
 */
void measuring_apply(struct draft *draft, const char *node, const struct tree *sizes);

#endif
