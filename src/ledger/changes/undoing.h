/* Turns an entry of the change log into the update that takes it back. Any thread. */
#ifndef GGAP_LEDGER_CHANGES_UNDOING_H
#define GGAP_LEDGER_CHANGES_UNDOING_H

#include "ledger/ledger.h"
#include "model/update.h"

struct undo_order {
    int64_t revision; /* above 0 */
    enum update_sender sender;
    bool overrides; /* later writes to the same fields */
};

/*
 * An update for this ledger's state, which the caller frees. It is empty if the revision stands
 * undone, so an undo may be repeated. NULL with ERROR_NOT_FOUND if the revision is no change of the
 * input, ERROR_GONE if too little is kept of it, or ERROR_CONFLICT.
 */
struct update *undoing_make_update(const struct ledger *ledger, struct undo_order order,
                                   struct error *error);

#endif
