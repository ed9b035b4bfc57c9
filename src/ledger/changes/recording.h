/* Adds writes to a draft's change log, and later what they moved. The draft's thread. */
#ifndef GGAP_LEDGER_CHANGES_RECORDING_H
#define GGAP_LEDGER_CHANGES_RECORDING_H

#include "ledger/draft.h"
#include "model/change.h"

struct recording_limits {
    unsigned entries; /* in each of the two queues; 0 keeps no log */
    int64_t size;     /* of the inverses of all entries, but for the newest large one of a queue */
};

struct recording {
    struct recording_limits limits;
    const char *author; /* the token's name, or NULL */
    bool is_from_admin; /* or from anyone, without tokens */
    int64_t time;       /* seconds since 1970 */
    int64_t undoes;     /* a revision, or 0 */
};

/*
 * updating_apply(), with an entry in the log. Returns false if there is none, as for a write that
 * only states inventories.
 */
bool recording_apply(struct draft *draft, const struct change *change,
                     const struct recording *recording);

/* Settles the entries that these placements cover. Call it while their zones are still stale. */
void recording_note_placements(struct draft *draft, const struct placement *const *placements,
                               size_t count);

#endif
