#include "planner/ledger.h"

static void finish_ledger(void *object)
{
    struct ledger *ledger = object;
    counted_release(ledger->state);
    tree_clear(&ledger->stale);
    tree_clear(&ledger->placements);
    tree_clear(&ledger->plans);
    tree_clear(&ledger->receipts);
    tree_clear(&ledger->withdrawn);
    tree_clear(&ledger->holders);
}

struct ledger *ledger_create(void)
{
    struct ledger *ledger = counted_create(sizeof *ledger, finish_ledger);
    ledger->state = state_create();
    return ledger;
}

struct ledger *ledger_copy(const struct ledger *ledger)
{
    struct ledger *copy = counted_create(sizeof *copy, finish_ledger);
    copy->commit = ledger->commit;
    copy->state = counted_retain(ledger->state);
    copy->stale = tree_copy(&ledger->stale);
    copy->placements = tree_copy(&ledger->placements);
    copy->plans = tree_copy(&ledger->plans);
    copy->receipts = tree_copy(&ledger->receipts);
    copy->withdrawn = tree_copy(&ledger->withdrawn);
    copy->holders = tree_copy(&ledger->holders);
    copy->retired_version = ledger->retired_version;
    return copy;
}

static int64_t limit_coverage(int64_t covered, const struct staleness *stale)
{
    return stale && stale->since <= covered ? stale->since - 1 : covered;
}

int64_t ledger_covered_revision(const struct ledger *ledger, const char *zone)
{
    int64_t covered = ledger->state->revision;
    if (zone)
        return limit_coverage(covered, tree_get(&ledger->stale, zone));
    for (struct tree_cursor at = tree_first(&ledger->stale); at.key; tree_next(&at))
        covered = limit_coverage(covered, at.value);
    return covered;
}

int64_t ledger_accepted_version(const struct ledger *ledger, const char *node)
{
    const struct receipt *receipt = tree_get(&ledger->receipts, node);
    return receipt ? receipt->version : 0;
}
