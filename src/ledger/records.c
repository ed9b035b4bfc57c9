/* Writes a draft's changed records, and reads the records of later commits into a draft. */
#include "ledger/records.h"

#include <assert.h>
#include <inttypes.h>

#include "base/log.h"
#include "ledger/plan_builder.h"
#include "ledger/record_kinds.h"

static void write_if_changed(const struct draft *draft, const struct record_kind *kind,
                             const char *key, struct store *store)
{
    const void *before = kind->find(draft->base, key);
    const void *after = kind->find(draft->ledger, key);
    if (before == after || (before && after && kind->same && kind->same(before, after)))
        return;
    if (!after) {
        store_delete(store, kind->name, key);
        return;
    }
    struct buffer text = {0};
    kind->write(after, &text);
    store_put(store, kind->name, key, text.data, text.length);
    buffer_free(&text);
}

void records_write(const struct draft *draft, struct store *store)
{
    assert(!tree_count(&draft->outdated));
    for (size_t i = 0; i < record_kind_count; i++) {
        const struct tree *keys = &draft->touched[record_kinds[i].scope];
        for (struct tree_cursor at = tree_first(keys); at.key; tree_next(&at))
            write_if_changed(draft, &record_kinds[i], at.key, store);
    }
}

static bool read_changes(struct draft *draft, struct store *store)
{
    draft->follows = true;
    for (size_t i = 0; i < record_kind_count; i++)
        if (!store_read(store, record_kinds[i].name, draft->base->commit, record_kinds[i].read,
                        draft))
            return false;
    plan_builder_finish(draft);
    draft->ledger->commit = store_last_commit(store);
    return true;
}

static void touch_with_leases(struct draft *draft, const struct ledger *ledger)
{
    draft_touch_all(draft, ledger);
    for (struct tree_cursor at = tree_first(&ledger->leases); at.key; tree_next(&at))
        draft_touch(draft, DRAFT_LEASES, at.key);
}

static bool read_anew(struct draft *draft, struct store *store)
{
    struct ledger *empty = ledger_create();
    struct draft whole;
    draft_begin(&whole, empty);
    refcount_release(empty);
    bool done = read_changes(&whole, store);
    if (done) {
        refcount_release(draft->ledger);
        draft->ledger = refcount_retain(whole.ledger);
        touch_with_leases(draft, draft->base);
        touch_with_leases(draft, draft->ledger);
    }
    draft_clear(&whole);
    return done;
}

bool records_read(struct draft *draft, struct store *store)
{
    uint64_t known = draft->base->commit, last = store_last_commit(store);
    if (last < known)
        log_error("the store has gone back from commit %" PRIu64 " to %" PRIu64
                  ": writes are lost, and plan versions may repeat",
                  known, last);
    bool can_follow = !known || (known >= store_horizon(store) && known <= last);
    return can_follow ? read_changes(draft, store) : read_anew(draft, store);
}
