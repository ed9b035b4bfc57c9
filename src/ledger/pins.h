/* Keeps the ledger's `pins` in step with its catalogue. The draft's thread. */
#ifndef GGAP_LEDGER_PINS_H
#define GGAP_LEDGER_PINS_H

#include "ledger/draft.h"

/* Follows the contents that a draft touched, and outdates the plans whose `prefetch` changes. */
void pins_review(struct draft *draft);

#endif
