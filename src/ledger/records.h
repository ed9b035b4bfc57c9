/*
 * A ledger as records of the store. Every call blocks, and belongs inside store_begin().
 *
 * Records of every format so far can be read, and only those of STORE_FORMAT are written. So a
 * store is upgraded by writing all its records again, in the first commit that is made to it.
 */
#ifndef GGAP_LEDGER_RECORDS_H
#define GGAP_LEDGER_RECORDS_H

#include "ledger/draft.h"
#include "store/store.h"

/* Writes the records in which a finished draft differs from its base. */
void records_write(const struct draft *draft, struct store *store);

/* Writes every record of an unshared ledger, whose `piece_lists` must be those of this store. */
void records_write_all(struct ledger *ledger, struct store *store);

/* Adds to a new draft all that was committed after its base, and finishes it. */
bool records_read(struct draft *draft, struct store *store);
/* The same from every record, for a base that the store's commits may not follow from. */
bool records_read_anew(struct draft *draft, struct store *store);

#endif
