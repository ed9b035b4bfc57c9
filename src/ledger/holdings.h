/* Puts inventories in a draft, without the copies of replaced items. The draft's thread. */
#ifndef GGAP_LEDGER_HOLDINGS_H
#define GGAP_LEDGER_HOLDINGS_H

#include "ledger/draft.h"
#include "model/change.h"

/*
 * Takes the inventory, the version, or both, that a node has given; `held` is the inventory that
 * it had until now. Copies of replaced items are left out of the node's `holds`, and a node that
 * has lost planned items has its plan pushed again.
 */
void holdings_take(struct draft *draft, const char *node, const struct inventory *held,
                   const struct inventory *holds, int64_t version);

/* Stops counting the copies that a change of a content has made old. */
void holdings_review_content(struct draft *draft, const struct content_change *change);

#endif
