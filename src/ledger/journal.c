/* Group commit: batches the waiting entries, and commits each batch on the store's thread. */
#include "ledger/journal.h"

#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/workers.h"
#include "ledger/plan_builder.h"
#include "ledger/records.h"

#define SLOW_FAILURE 2.0 /* seconds */

STAILQ_HEAD(entry_queue, journal_entry);

struct journal {
    pthread_t owner; /* the loop's thread */
    struct store *store;
    struct workers *thread;
    const struct ledger *ledger;
    struct entry_queue waiting;
    STAILQ_HEAD(, journal_observer) observers;
    bool committing, is_shared, is_lost;
    /*
     * The store is lost, and takes long to fail. Entries are then refused without an attempt, since
     * they would wait for each other's. Following finds out when it is back.
     */
    bool is_stalled;
    struct event *refusal;
    bool went_back;  /* the store's thread: it has lacked commits that the ledger has */
    uint64_t wanted; /* the commit to follow up to, or 0 */
    char *failure;
    struct journal_totals totals;
    int format; /* the store's, when it was last known */
    struct journal_entry upgrade;
};

struct journal_batch {
    struct journal *journal;
    struct entry_queue entries;
    struct draft missed; /* commits that the live ledger lacked; usually none */
    struct draft own;
    uint64_t wanted;
    bool caught_up, is_lost, is_stalled;
    double seconds; /* spent in the store */
    char *failure;
};

/*
 * To go on from there would give revisions and versions a second meaning. A server that cannot
 * confirm is only a standby, or a primary that has been replaced.
 */
static bool refuse_older_store(struct journal *journal, uint64_t known)
{
    struct store *store = journal->store;
    store_rollback(store);
    if (!store_confirm(store))
        return false;
    store_change_server(store);
    store_fail(store,
               "the database has gone back from commit %" PRIu64 " to %" PRIu64
               ": fail over to a server that has them all, or take a backup from this daemon and "
               "restore it",
               known, store_last_commit(store));
    /* Otherwise it is logged as the first failure. */
    if (!journal->went_back && journal->is_lost)
        log_error("%s", store_error(store));
    journal->went_back = true;
    return false;
}

/* Asked first, since what is read while the standby is away would all be read again. */
static bool is_back(struct store *store)
{
    if (!store_begin_reading(store))
        return false;
    store_rollback(store);
    return store_confirm(store);
}

/* Starts a transaction, and reads into `missed` any commits that its base lacks. */
static bool begin(struct journal *journal, struct draft *missed, bool writes)
{
    struct store *store = journal->store;
    uint64_t known = missed->base->commit;
    if (journal->is_lost && journal->is_shared && !is_back(store))
        return false;
    if (!(writes ? store_begin(store) : store_begin_reading(store)))
        return false;
    if (store_last_commit(store) < known)
        return refuse_older_store(journal, known);
    /* Other daemons may have given the lost commits' numbers to new ones. */
    if (journal->went_back ? records_read_anew(missed, store)
                           : store_last_commit(store) == known || records_read(missed, store))
        return true;
    store_rollback(store);
    return false;
}

static bool write_entries(struct journal_batch *batch, struct store *store)
{
    draft_begin(&batch->own, batch->missed.ledger);
    for (struct journal_entry *entry = STAILQ_FIRST(&batch->entries); entry;
         entry = STAILQ_NEXT(entry, link))
        entry->apply(&batch->own, entry->argument);
    plan_builder_finish(&batch->own);
    double start = clock_monotonic();
    records_write(&batch->own, store);
    if (!store_commit(store))
        return false;
    batch->seconds = clock_monotonic() - start;
    batch->own.ledger->commit = store_last_commit(store);
    return true;
}

/* A reply that stores nothing, even a refusal, still vouches for what it was based on. */
static bool write_and_confirm(struct journal_batch *batch, struct store *store)
{
    return write_entries(batch, store) &&
           (batch->own.ledger->commit != batch->own.base->commit || store_confirm(store));
}

static bool finish_reading(const struct journal_batch *batch, struct store *store)
{
    store_rollback(store);
    if (!store_confirm(store))
        return false;
    /* That commit was seen on another server, so this one may have been replaced. */
    if (batch->wanted != JOURNAL_ANY_COMMIT && store_last_commit(store) < batch->wanted)
        store_change_server(store);
    return true;
}

/* A batch without entries only reads other daemons' commits. */
static void commit_batch(void *argument)
{
    struct journal_batch *batch = argument;
    struct journal *journal = batch->journal;
    struct store *store = journal->store;
    double start = clock_monotonic();
    bool writes = !STAILQ_EMPTY(&batch->entries), began = begin(journal, &batch->missed, writes);
    bool done = began && (writes ? write_and_confirm(batch, store) : finish_reading(batch, store));
    if (!done) {
        batch->failure = memory_copy_text(store_error(store));
        batch->is_lost = store_is_away(store) || (journal->is_shared && (!began || !writes));
        batch->is_stalled =
            batch->is_lost && journal->is_shared && clock_monotonic() - start > SLOW_FAILURE;
    }
    /* A store that is only full can still be followed. */
    bool has_news =
        journal->went_back || batch->missed.ledger->commit != batch->missed.base->commit;
    batch->caught_up = began && has_news && (done || (!batch->is_lost && store_confirm(store)));
    if (batch->caught_up && journal->went_back) {
        log_warning("the database has caught up; if it did so by new commits, writes are lost");
        journal->went_back = false;
    }
}

/* On the store's thread, because the last reference to a large state may be here. */
static void free_batch(void *argument)
{
    struct journal_batch *batch = argument;
    draft_clear(&batch->missed);
    draft_clear(&batch->own);
    free(batch->failure);
    free(batch);
}

static void go_live(struct journal *journal, const struct draft *draft)
{
    ASSERT_THREAD(journal->owner);
    refcount_release(journal->ledger);
    journal->ledger = refcount_retain(draft->ledger);
    for (struct journal_observer *observer = STAILQ_FIRST(&journal->observers); observer;
         observer = STAILQ_NEXT(observer, link))
        observer->changed(draft, observer->argument);
}

static void announce_heard(struct journal *journal, const struct tree *nodes)
{
    for (struct journal_observer *observer = STAILQ_FIRST(&journal->observers); observer;
         observer = STAILQ_NEXT(observer, link))
        for (struct tree_cursor at = tree_first(nodes); observer->heard && at.key; tree_next(&at))
            observer->heard(at.key, observer->argument);
}

static void note_health(struct journal *journal, const char *failure)
{
    if (failure && !journal->failure)
        log_error("cannot write to the store: %s", failure);
    if (!failure && journal->failure)
        log_info("the store takes writes again");
    free(journal->failure);
    journal->failure = memory_copy_text(failure);
    journal->totals.failing = failure != NULL;
    journal->totals.failures += failure != NULL;
}

static void answer(struct entry_queue *entries, const char *failure)
{
    while (!STAILQ_EMPTY(entries)) {
        struct journal_entry *entry = STAILQ_FIRST(entries);
        STAILQ_REMOVE_HEAD(entries, link);
        entry->done(failure, entry->argument);
    }
}

static void on_refusal(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct journal *journal = argument;
    if (journal->is_stalled)
        answer(&journal->waiting, journal->failure);
}

static void start_batch(struct journal *journal);

static void finish_batch(void *argument)
{
    struct journal_batch *batch = argument;
    struct journal *journal = batch->journal;
    assert(journal->committing && batch->missed.base == journal->ledger);
    if (batch->caught_up)
        go_live(journal, &batch->missed);
    bool committed = batch->own.ledger && batch->own.ledger->commit != batch->own.base->commit;
    if (batch->failure || committed || journal->is_lost)
        note_health(journal, batch->failure);
    journal->is_lost = batch->is_lost;
    journal->is_stalled = batch->is_stalled;
    /* The next attempt waits to be asked for, so that a daemon that is stopping makes none. */
    if (batch->is_lost)
        journal->wanted = 0;
    if (committed) {
        if (journal->format < STORE_FORMAT)
            log_info("the store now has format %d", STORE_FORMAT);
        journal->format = STORE_FORMAT;
        histogram_add(&journal->totals.seconds, batch->seconds);
        go_live(journal, &batch->own);
    }
    announce_heard(journal, &batch->own.heard);
    /* The next batch commits while this one is answered. */
    journal->committing = false;
    start_batch(journal);
    answer(&batch->entries, batch->failure);
    workers_submit(journal->thread, free_batch, NULL, batch);
}

/* While the store is full, entries go one by one, so that a large one cannot fail a small one. */
static void take_waiting(struct journal *journal, struct entry_queue *entries)
{
    if (!journal->failure || journal->is_lost || STAILQ_EMPTY(&journal->waiting)) {
        STAILQ_CONCAT(entries, &journal->waiting);
        return;
    }
    struct journal_entry *first = STAILQ_FIRST(&journal->waiting);
    STAILQ_REMOVE_HEAD(&journal->waiting, link);
    STAILQ_INSERT_TAIL(entries, first, link);
}

static void start_batch(struct journal *journal)
{
    ASSERT_THREAD(journal->owner);
    bool has_entries = !STAILQ_EMPTY(&journal->waiting),
         writes = has_entries && !journal->is_stalled;
    if (has_entries && !writes)
        event_active(journal->refusal, EV_TIMEOUT, 0);
    if (journal->committing || (!writes && journal->wanted <= journal->ledger->commit))
        return;
    struct journal_batch *batch = memory_allocate(1, sizeof *batch);
    batch->journal = journal;
    batch->wanted = journal->wanted;
    journal->wanted = 0;
    STAILQ_INIT(&batch->entries);
    if (writes)
        take_waiting(journal, &batch->entries);
    draft_begin(&batch->missed, journal->ledger);
    journal->committing = true;
    workers_submit(journal->thread, commit_batch, finish_batch, batch);
}

void journal_submit(struct journal *journal, struct journal_entry *entry)
{
    STAILQ_INSERT_TAIL(&journal->waiting, entry, link);
    start_batch(journal);
}

void journal_follow(struct journal *journal, uint64_t commit)
{
    /* Reading is also how a journal that has lost its store finds it again. */
    journal->wanted = journal->is_lost ? JOURNAL_ANY_COMMIT : commit;
    start_batch(journal);
}

static void ask_for_upgrade(struct draft *draft, void *argument)
{
    (void)argument;
    draft->upgrades = true;
}

static void report_upgrade(const char *failure, void *argument)
{
    const struct journal *journal = argument;
    if (failure)
        log_warning("the store keeps format %d for now; the next write upgrades it",
                    journal->format);
}

void journal_upgrade(struct journal *journal)
{
    ASSERT_THREAD(journal->owner);
    if (journal->format == STORE_FORMAT)
        return;
    log_info("upgrading the store from format %d to %d, which an older ggapd cannot use",
             journal->format, STORE_FORMAT);
    journal->upgrade = (struct journal_entry){
        .apply = ask_for_upgrade, .done = report_upgrade, .argument = journal};
    journal_submit(journal, &journal->upgrade);
}

static bool load(struct journal *journal)
{
    struct draft stored;
    draft_begin(&stored, journal->ledger);
    bool loaded = begin(journal, &stored, false);
    if (loaded) {
        journal->format = store_format(journal->store);
        store_rollback(journal->store);
        loaded = store_confirm(journal->store);
    }
    if (loaded)
        go_live(journal, &stored);
    draft_clear(&stored);
    return loaded;
}

struct journal *journal_open(struct event_base *base, const char *location)
{
    struct journal *journal = memory_allocate(1, sizeof *journal);
    journal->owner = pthread_self();
    STAILQ_INIT(&journal->waiting);
    STAILQ_INIT(&journal->observers);
    journal->refusal = evtimer_new(base, on_refusal, journal);
    journal->ledger = ledger_create();
    journal->is_shared = store_is_shared(location);
    char error[STORE_ERROR_SIZE];
    journal->store = store_open(location, error);
    if (!journal->store || !load(journal)) {
        log_error("cannot use the state in %s: %s", store_describe(location),
                  journal->store ? store_error(journal->store) : error);
    } else {
        journal->thread = workers_create(base, 1);
        if (journal->thread) {
            log_info("state in %s", store_describe(location));
            return journal;
        }
        log_error("cannot start the store's thread: %s", strerror(errno));
    }
    journal_close(journal);
    return NULL;
}

void journal_drain(struct journal *journal)
{
    ASSERT_THREAD(journal->owner);
    workers_drain(journal->thread);
    assert(journal->is_stalled || STAILQ_EMPTY(&journal->waiting));
    answer(&journal->waiting, journal->failure);
}

void journal_close(struct journal *journal)
{
    if (!journal)
        return;
    if (journal->thread)
        journal_drain(journal);
    workers_free(journal->thread);
    event_free(journal->refusal);
    store_close(journal->store);
    refcount_release(journal->ledger);
    free(journal->failure);
    free(journal);
}

void journal_observe(struct journal *journal, struct journal_observer *observer)
{
    ASSERT_THREAD(journal->owner);
    STAILQ_INSERT_TAIL(&journal->observers, observer, link);
}

const struct ledger *journal_ledger(const struct journal *journal)
{
    ASSERT_THREAD(journal->owner);
    return journal->ledger;
}

struct journal_totals journal_get_totals(const struct journal *journal)
{
    ASSERT_THREAD(journal->owner);
    return journal->totals;
}

const char *journal_failure(const struct journal *journal)
{
    ASSERT_THREAD(journal->owner);
    return journal->failure;
}

bool journal_is_lost(const struct journal *journal)
{
    ASSERT_THREAD(journal->owner);
    return journal->is_lost;
}
