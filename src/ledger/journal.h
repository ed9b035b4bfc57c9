/*
 * The live ledger, and the one way to change it. Entries queue on the loop. The store's thread
 * takes all that wait, applies them in order to the newest ledger, and commits them together;
 * only then does the result become live. Nothing is made live or answered that a failover of the
 * store could take back. Call everything from the loop.
 */
#ifndef GGAP_LEDGER_JOURNAL_H
#define GGAP_LEDGER_JOURNAL_H

#include <sys/queue.h>

#include "base/histogram.h"
#include "ledger/draft.h"

struct event_base;
struct journal;

/* Owned by whoever submits it, and kept alive until `done`. */
struct journal_entry {
    /* On the store's thread, at most once. */
    void (*apply)(struct draft *draft, void *argument);
    /* On the loop. `failure` is NULL if the entry is durable and live, or else says why not. */
    void (*done)(const char *failure, void *argument);
    void *argument;
    STAILQ_ENTRY(journal_entry) link;
};

/* Hears of each new live ledger, and how it differs from the last, before any entry does. */
struct journal_observer {
    void (*changed)(const struct draft *draft, void *argument);
    /* Optional: an update had an entry for this node, even if nothing was stored. */
    void (*heard)(const char *node, void *argument);
    void *argument;
    STAILQ_ENTRY(journal_observer) link;
};

/* Opens and reads the store, blocking. Returns NULL after logging the cause. */
struct journal *journal_open(struct event_base *base, const char *location);
/*
 * Starts the commit that brings an older store to this release's format, as any write would. Call
 * it once, when the daemon is sure to run: it locks out the older daemons of a shared store.
 */
void journal_upgrade(struct journal *journal);
/* Blocks until every entry is done. */
void journal_drain(struct journal *journal);
/* Drains first. Accepts NULL. */
void journal_close(struct journal *journal);

/* The observer must stay alive until the journal has been drained for the last time. */
void journal_observe(struct journal *journal, struct journal_observer *observer);
void journal_submit(struct journal *journal, struct journal_entry *entry);

#define JOURNAL_ANY_COMMIT UINT64_MAX
/* Reads other daemons' commits and makes them live, unless the ledger has reached `commit`. */
void journal_follow(struct journal *journal, uint64_t commit);

/* Lent until control returns to the loop; retain it for a snapshot. */
const struct ledger *journal_ledger(const struct journal *journal);

struct journal_totals {
    struct histogram seconds; /* to write and sync each commit since the start */
    uint64_t failures;
    bool failing; /* as journal_failure() says */
};
struct journal_totals journal_get_totals(const struct journal *journal);

/* Why the store last failed, or NULL if it has been written to since. Lent likewise. */
const char *journal_failure(const struct journal *journal);
/* Whether a shared store could not be reached or read, or a failed commit may have been stored. */
bool journal_is_lost(const struct journal *journal);

#endif
