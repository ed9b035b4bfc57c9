/* A ledger as records of the store. Both calls block, and belong inside store_begin(). */
#ifndef GGAP_LEDGER_RECORDS_H
#define GGAP_LEDGER_RECORDS_H

#include "ledger/draft.h"
#include "store/store.h"

/* Writes the records in which a finished draft differs from its base. */
void records_write(const struct draft *draft, struct store *store);

/* Adds to a new draft all that was committed after its base, and finishes it. */
bool records_read(struct draft *draft, struct store *store);

#endif
