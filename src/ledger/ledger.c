/* Creates and copies ledgers, and answers questions from their indexes. */
#include "ledger/ledger.h"

#include "model/pair.h"

static void finish_ledger(void *object)
{
    struct ledger *ledger = object;
    refcount_release(ledger->state);
    tree_clear(&ledger->stale);
    tree_clear(&ledger->placements);
    tree_clear(&ledger->plans);
    tree_clear(&ledger->receipts);
    tree_clear(&ledger->withdrawn);
    displacements_clear(&ledger->displacements);
    tree_clear(&ledger->progress);
    tree_clear(&ledger->leases);
    tree_clear(&ledger->traffic);
    change_log_clear(&ledger->log);
    tree_clear(&ledger->piece_lists);
    tree_clear(&ledger->holders);
    tree_clear(&ledger->awaiting);
    tree_clear(&ledger->evicting);
    tree_clear(&ledger->pins);
}

struct ledger_key ledger_make_key(const char *zone, const char *content, const char *node)
{
    struct ledger_key key;
    snprintf(key.text, sizeof key.text, "%s\t%s\t%s", zone, content, node);
    return key;
}

struct ledger *ledger_create(void)
{
    struct ledger *ledger = refcount_create(sizeof *ledger, finish_ledger);
    ledger->state = state_create();
    return ledger;
}

struct ledger *ledger_copy(const struct ledger *ledger)
{
    struct ledger *copy = refcount_create(sizeof *copy, finish_ledger);
    copy->commit = ledger->commit;
    copy->state = refcount_retain(ledger->state);
    copy->stale = tree_copy(&ledger->stale);
    copy->placements = tree_copy(&ledger->placements);
    copy->plans = tree_copy(&ledger->plans);
    copy->receipts = tree_copy(&ledger->receipts);
    copy->withdrawn = tree_copy(&ledger->withdrawn);
    copy->displacements = displacements_copy(&ledger->displacements);
    copy->holders = tree_copy(&ledger->holders);
    copy->progress = tree_copy(&ledger->progress);
    copy->leases = tree_copy(&ledger->leases);
    copy->traffic = tree_copy(&ledger->traffic);
    copy->log = change_log_copy(&ledger->log);
    copy->piece_lists = tree_copy(&ledger->piece_lists);
    copy->awaiting = tree_copy(&ledger->awaiting);
    copy->evicting = tree_copy(&ledger->evicting);
    copy->pins = tree_copy(&ledger->pins);
    copy->amended_revision = ledger->amended_revision;
    copy->max_fill = ledger->max_fill;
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

const struct progress *ledger_progress(const struct ledger *ledger, const char *node)
{
    const struct progress *progress = tree_get(&ledger->progress, node);
    return progress ? progress : &progress_none;
}

bool ledger_is_pending(const struct ledger *ledger, const char *node)
{
    const struct plan *plan = tree_get(&ledger->plans, node);
    if (!plan)
        return false;
    if (plan->holds && plan->due)
        return true;
    int64_t stored = ledger_progress(ledger, node)->stored;
    if (stored)
        return stored < plan->version;
    /* Of a node that reports no versions, only its inventory and its pushes can tell. */
    bool is_taken = !plan->missing || ledger_accepted_version(ledger, node) >= plan->version;
    return plan->due || tree_count(&plan->purge) || !is_taken;
}

static void find_suffixes(const struct tree *index, const char *prefix, struct tree *found)
{
    size_t length = strlen(prefix);
    for (struct tree_cursor at = tree_after(index, prefix);
         at.key && strncmp(at.key, prefix, length) == 0; tree_next(&at))
        tree_put(found, at.key + length, NULL);
}

void ledger_find_holders(const struct ledger *ledger, const char *content, struct tree *nodes)
{
    find_suffixes(&ledger->holders, pair_join(content, "").key, nodes);
}

void ledger_find_awaiting(const struct ledger *ledger, const char *zone, const char *content,
                          struct tree *nodes)
{
    find_suffixes(&ledger->awaiting, ledger_make_key(zone, content, "").text, nodes);
}

void ledger_find_concerned(const struct ledger *ledger, const char *content, struct tree *nodes)
{
    ledger_find_holders(ledger, content, nodes);
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at))
        ledger_find_awaiting(ledger, at.key, content, nodes);
}

void ledger_find_evicting(const struct ledger *ledger, const char *zone, const char *content,
                          struct tree *nodes)
{
    /* This runs for each content of each new plan, and usually nothing is being evicted. */
    if (tree_count(&ledger->evicting))
        find_suffixes(&ledger->evicting, ledger_make_key(zone, content, "").text, nodes);
}
