/* Copies a whole ledger between stores and archives, and renumbers a restored one. */
#include "ledger/backup.h"

#include <stdio.h>

#include "ledger/plan_builder.h"
#include "ledger/records.h"
#include "store/archive.h"

/* Adds every record of the ledger to a transaction on a store that has none. */
static void put_all(const struct ledger *ledger, struct store *store)
{
    struct ledger *copy = ledger_copy(ledger);
    tree_clear(&copy->leases);
    tree_clear(&copy->piece_lists);
    records_write_all(copy, store);
    refcount_release(copy);
}

void backup_write(const struct ledger *ledger, struct buffer *out)
{
    struct store *archive = archive_create(out);
    store_begin(archive);
    put_all(ledger, archive);
    store_commit(archive);
    store_close(archive);
}

static bool check_all_read(struct store *archive)
{
    const char *kind = archive_unread_kind(archive);
    return !kind || store_fail(archive, "the backup has \"%s\" records, from a newer ggapd", kind);
}

static const struct ledger *read_ledger(struct store *store)
{
    struct ledger *empty = ledger_create();
    struct draft draft;
    draft_begin(&draft, empty);
    refcount_release(empty);
    const struct ledger *ledger =
        records_read(&draft, store) ? refcount_retain(draft.ledger) : NULL;
    draft_clear(&draft);
    return ledger;
}

const struct ledger *backup_read(const struct buffer *bytes, int64_t *time,
                                 char error[STORE_ERROR_SIZE])
{
    struct store *archive = archive_open(bytes->data, bytes->length, error);
    if (!archive)
        return NULL;
    *time = archive_time(archive);
    const struct ledger *ledger = store_begin(archive) ? read_ledger(archive) : NULL;
    if (!ledger || !check_all_read(archive)) {
        snprintf(error, STORE_ERROR_SIZE, "%s", store_error(archive));
        refcount_release(ledger);
        ledger = NULL;
    }
    store_close(archive);
    return ledger;
}

const struct ledger *backup_load(const char *location, char error[STORE_ERROR_SIZE])
{
    struct store *store = store_open_existing(location, error);
    if (!store)
        return NULL;
    const struct ledger *ledger =
        store_begin_reading(store) && store_check_unused(store) ? read_ledger(store) : NULL;
    if (!ledger)
        snprintf(error, STORE_ERROR_SIZE, "%s", store_error(store));
    store_close(store);
    return ledger;
}

static int64_t larger(int64_t left, int64_t right)
{
    return left > right ? left : right;
}

static int64_t find_highest_number(const struct ledger *ledger)
{
    int64_t highest = larger(ledger->state->revision, ledger->retired_version);
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at))
        highest = larger(highest, ((const struct plan *)at.value)->version);
    return highest;
}

/* Versions issued after the backup may still be reported, and must not clear these old copies. */
static void redate_old_copies(struct draft *draft, const char *node, int64_t version)
{
    const struct progress *before = ledger_progress(draft->base, node);
    struct progress *progress = progress_copy(before);
    for (struct tree_cursor at = tree_first(&before->old_copies); at.key; tree_next(&at)) {
        struct old_copy copy = progress_view_old_copy(before, at.key);
        copy.version = copy.version ? version : 0;
        copy.bytes = (struct item_identity){0}; /* the node may have replaced them since */
        progress_put_old_copy(progress, at.key, &copy);
    }
    draft_put_progress(draft, node, progress);
    refcount_release(progress);
}

const struct ledger *backup_renumber(const struct ledger *ledger, int64_t above)
{
    above = larger(above, find_highest_number(ledger));
    struct draft draft;
    draft_begin(&draft, ledger);
    draft_own_state(&draft)->revision = above + 1;
    draft.ledger->retired_version = above;
    tree_clear(&draft.ledger->receipts);
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at)) {
        const struct plan *plan = at.value;
        redate_old_copies(&draft, at.key, above + 1);
        /* As a first plan, it starts above the retired version. */
        plan_builder_remove(&draft, at.key);
        plan_builder_build(&draft, at.key, plan->zone, plan->assignment,
                           ledger_covered_revision(draft.ledger, plan->zone));
    }
    plan_builder_finish(&draft);
    const struct ledger *renumbered = refcount_retain(draft.ledger);
    draft_clear(&draft);
    return renumbered;
}

bool backup_install(const struct ledger *ledger, const char *location, char error[STORE_ERROR_SIZE])
{
    struct store *store = store_open(location, error);
    if (!store)
        return false;
    bool done = store_begin(store);
    if (done) {
        if (store_check_unused(store) && store_last_commit(store) != 0)
            store_fail(store, "it holds a store already; move that away, or name another place");
        else
            put_all(ledger, store);
        done = store_commit(store);
    }
    if (!done)
        snprintf(error, STORE_ERROR_SIZE, "%s", store_error(store));
    store_close(store);
    return done;
}
