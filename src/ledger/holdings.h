/* Puts inventories in a draft, without the copies of replaced items. The draft's thread. */
#ifndef GGAP_LEDGER_HOLDINGS_H
#define GGAP_LEDGER_HOLDINGS_H

#include "ledger/draft.h"
#include "model/change.h"

/*
 * Names the inventory that a node has stated: its `holds` and the old copies left out of that. It
 * depends on nothing else, and is empty while the inventory is unknown. O(log n), on any thread.
 */
struct holdings_tag {
    char text[17];
};

struct holdings_tag holdings_make_tag(const struct ledger *ledger, const char *node);

/*
 * The whole inventory that a report with a `base` stands for, for the caller to release. NULL if
 * that is not the node's tag.
 */
const struct inventory *holdings_expand(const struct ledger *ledger, const char *node,
                                        const struct report *report);

/*
 * Takes the inventory, the version, or both, that a node has given; `held` is the inventory that
 * it had until now. Copies of replaced items are left out of the node's `holds`, and a node that
 * has lost planned items has its plan pushed again.
 */
void holdings_take(struct draft *draft, const char *node, const struct inventory *held,
                   const struct inventory *holds, int64_t version);

/*
 * Stops counting the copies that a change of a content has made old, and counts those again whose
 * bytes it brings back.
 */
void holdings_review_content(struct draft *draft, const struct content_change *change);

#endif
