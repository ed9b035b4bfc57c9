/* Applies an update of the input to a draft. The draft's thread. */
#ifndef GGAP_LEDGER_UPDATING_H
#define GGAP_LEDGER_UPDATING_H

#include "ledger/draft.h"
#include "model/change.h"

/* `change` must have been made from the draft's present state. Its zones become stale. */
void updating_apply(struct draft *draft, const struct change *change);

#endif
