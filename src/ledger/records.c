/* Writes a draft's changed records, and reads the records of later commits into a draft. */
#include "ledger/records.h"

#include <assert.h>

#include "ledger/plan_builder.h"
#include "ledger/record_kinds.h"
#include "store/pieces.h"

static void write_record(struct ledger *ledger, const struct record_kind *kind, const char *key,
                         struct store *store)
{
    const void *object = kind->find(ledger, key);
    struct buffer text = {0};
    if (object && kind->write_referring)
        kind->write_referring(object, ledger->state, &text);
    else if (object)
        kind->write(object, &text);
    pieces_write(store, &ledger->piece_lists,
                 &(struct store_record){kind->name, key, text.data, text.length});
    buffer_free(&text);
}

static bool has_changed(const struct draft *draft, const struct record_kind *kind, const char *key)
{
    const void *before = kind->find(draft->base, key);
    const void *after = kind->find(draft->ledger, key);
    return before != after && !(before && after && kind->same && kind->same(before, after));
}

static void write_changes(const struct draft *draft, const struct record_kind *kind,
                          struct store *store)
{
    if (kind->write_log) {
        kind->write_log(draft, store);
        return;
    }
    struct tree dangling = {0};
    if (kind->find_dangling)
        kind->find_dangling(draft, &dangling);
    for (struct tree_cursor at = tree_first(&draft->touched[kind->scope]); at.key; tree_next(&at))
        if (!tree_has(&dangling, at.key) && has_changed(draft, kind, at.key))
            write_record(draft->ledger, kind, at.key, store);
    for (struct tree_cursor at = tree_first(&dangling); at.key; tree_next(&at))
        write_record(draft->ledger, kind, at.key, store);
    tree_clear(&dangling);
}

static void touch_with_leases(struct draft *draft, const struct ledger *ledger)
{
    draft_touch_all(draft, ledger);
    for (struct tree_cursor at = tree_first(&ledger->leases); at.key; tree_next(&at))
        draft_touch(draft, DRAFT_LEASES, at.key);
}

void records_write_all(struct ledger *ledger, struct store *store)
{
    struct draft all = {0};
    draft_touch(&all, DRAFT_COUNTERS, "");
    touch_with_leases(&all, ledger);
    for (const struct record_kind *kind = record_kinds; kind < record_kinds + record_kind_count;
         kind++)
        for (struct tree_cursor at = tree_first(&all.touched[kind->scope]); at.key; tree_next(&at))
            if (kind->find && kind->find(ledger, at.key))
                write_record(ledger, kind, at.key, store);
    draft_clear(&all);
}

void records_write(const struct draft *draft, struct store *store)
{
    assert(!tree_count(&draft->outdated));
    for (size_t i = 0; i < record_kind_count; i++)
        write_changes(draft, &record_kinds[i], store);
    if (store_format(store) < STORE_FORMAT && (draft->upgrades || store_has_changes(store)))
        records_write_all(draft->ledger, store);
}

static bool read_each_kind(struct store *store, void *argument)
{
    struct draft *draft = argument;
    for (size_t i = 0; i < record_kind_count; i++)
        if (!pieces_read(store, &draft->ledger->piece_lists, record_kinds[i].name,
                         draft->base->commit, record_kinds[i].read, draft))
            return false;
    return true;
}

static bool read_changes(struct draft *draft, struct store *store)
{
    draft->follows = true;
    if (!store_follow(store, draft->base->commit, read_each_kind, draft))
        return false;
    plan_builder_finish(draft);
    draft->ledger->commit = store_last_commit(store);
    return true;
}

bool records_read_anew(struct draft *draft, struct store *store)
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
    uint64_t known = draft->base->commit;
    assert(known <= store_last_commit(store));
    bool can_follow = !known || store_can_follow(store, known);
    return can_follow ? read_changes(draft, store) : records_read_anew(draft, store);
}
