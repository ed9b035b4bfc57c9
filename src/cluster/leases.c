/* Finds the zones that lack an owner, and evens out the number of zones among the daemons. */
#include "cluster/leases.h"

#include <string.h>

#include "base/memory.h"

static void finish_view(void *object)
{
    struct member_view *view = object;
    free(view->list.members);
    free(view->dead);
}

/* The member's place in the list, or the list's count if there is none. */
static size_t find_member(const struct member_view *view, int64_t id)
{
    size_t at = 0;
    while (at < view->list.count && view->list.members[at].id != id)
        at++;
    return at;
}

static bool is_dead(const struct member_view *view, int64_t id)
{
    for (size_t i = 0; i < view->dead_count; i++)
        if (view->dead[i] == id)
            return true;
    return false;
}

const struct member_view *leases_view_members(struct roster_list list, const struct ledger *before)
{
    struct member_view *view = refcount_create(sizeof *view, finish_view);
    size_t reserved = 0;
    view->list = list;
    for (struct tree_cursor at = tree_first(&before->leases); at.key; tree_next(&at)) {
        int64_t owner = ((const struct lease *)at.value)->owner;
        if (find_member(view, owner) < list.count || is_dead(view, owner))
            continue;
        view->dead = memory_reserve(view->dead, &reserved, view->dead_count + 1, sizeof owner);
        view->dead[view->dead_count++] = owner;
    }
    return view;
}

bool leases_same_members(const struct member_view *left, const struct member_view *right)
{
    bool same = left->list.count == right->list.count && left->list.self == right->list.self &&
                left->dead_count == right->dead_count;
    for (size_t i = 0; same && i < left->list.count; i++)
        same = left->list.members[i].id == right->list.members[i].id;
    for (size_t i = 0; same && i < left->dead_count; i++)
        same = is_dead(right, left->dead[i]);
    return same;
}

size_t *leases_count(const struct ledger *ledger, const struct member_view *view)
{
    /* The extra, last entry counts the zones of owners that are not members. */
    size_t *counts = memory_allocate(view->list.count + 1, sizeof *counts);
    for (struct tree_cursor at = tree_first(&ledger->leases); at.key; tree_next(&at))
        counts[find_member(view, ((const struct lease *)at.value)->owner)]++;
    return counts;
}

bool leases_is_needed(const struct ledger *ledger, const char *zone)
{
    return state_zone(ledger->state, zone) || tree_has(&ledger->stale, zone);
}

static void add_orphans(const struct ledger *ledger, const struct member_view *view,
                        const struct tree *zones, struct tree *orphans)
{
    for (struct tree_cursor at = tree_first(zones); at.key; tree_next(&at)) {
        const struct lease *lease = tree_get(&ledger->leases, at.key);
        if (!lease || is_dead(view, lease->owner))
            tree_put(orphans, at.key, NULL);
    }
}

static struct tree find_orphans(const struct ledger *ledger, const struct member_view *view)
{
    struct tree orphans = {0};
    add_orphans(ledger, view, &ledger->state->zones, &orphans);
    add_orphans(ledger, view, &ledger->stale, &orphans);
    return orphans;
}

static struct tree find_needless(const struct ledger *ledger)
{
    struct tree needless = {0};
    for (struct tree_cursor at = tree_first(&ledger->leases); at.key; tree_next(&at))
        if (!leases_is_needed(ledger, at.key))
            tree_put(&needless, at.key, NULL);
    return needless;
}

bool leases_are_unsettled(const struct ledger *ledger, const struct member_view *view)
{
    struct tree orphans = find_orphans(ledger, view), needless = find_needless(ledger);
    bool unsettled = tree_count(&orphans) || tree_count(&needless);
    tree_clear(&orphans);
    tree_clear(&needless);
    return unsettled;
}

static size_t find_least_loaded(const size_t *counts, size_t members)
{
    size_t least = 0;
    for (size_t i = 1; i < members; i++)
        least = counts[i] < counts[least] ? i : least;
    return least;
}

static size_t find_most_loaded(const size_t *counts, size_t members)
{
    size_t most = 0;
    for (size_t i = 1; i < members; i++)
        most = counts[i] >= counts[most] ? i : most;
    return most;
}

/* Every daemon works out the same moves, and makes its own. */
static size_t count_surplus(const struct ledger *ledger, const struct member_view *view)
{
    size_t members = view->list.count, self = find_member(view, view->list.self), surplus = 0;
    size_t *counts = leases_count(ledger, view);
    for (;;) {
        size_t most = find_most_loaded(counts, members), least = find_least_loaded(counts, members);
        if (counts[most] <= counts[least] + 1)
            break;
        counts[most]--;
        counts[least]++;
        surplus += most == self;
    }
    free(counts);
    return surplus;
}

void leases_find_surplus(const struct ledger *ledger, const struct member_view *view,
                         struct tree *zones)
{
    size_t left = count_surplus(ledger, view);
    for (struct tree_cursor at = tree_first(&ledger->leases); at.key && left; tree_next(&at)) {
        if (((const struct lease *)at.value)->owner == view->list.self) {
            tree_put(zones, at.key, NULL);
            left--;
        }
    }
}

static void grant(struct draft *draft, const struct member_view *view, size_t *counts,
                  const char *zone)
{
    const struct lease *old = tree_get(&draft->ledger->leases, zone);
    if (old)
        counts[find_member(view, old->owner)]--;
    size_t least = find_least_loaded(counts, view->list.count);
    const struct roster_member *member = &view->list.members[least];
    counts[least]++;
    /* The number of the commit that this draft will be, which no other lease of the zone has. */
    draft_put_lease(draft, zone, member->id, member->name, (int64_t)draft->base->commit + 1);
}

void leases_settle(struct draft *draft, const struct member_view *view, const struct tree *released)
{
    if (!view->list.count)
        return;
    struct tree needless = find_needless(draft->ledger);
    for (struct tree_cursor at = tree_first(&needless); at.key; tree_next(&at)) {
        tree_remove(&draft->ledger->leases, at.key);
        draft_touch(draft, DRAFT_LEASES, at.key);
    }
    struct tree orphans = find_orphans(draft->ledger, view);
    size_t *counts = leases_count(draft->ledger, view);
    for (struct tree_cursor at = tree_first(&orphans); at.key; tree_next(&at))
        grant(draft, view, counts, at.key);
    for (struct tree_cursor at = tree_first(released); at.key; tree_next(&at)) {
        const struct lease *lease = tree_get(&draft->ledger->leases, at.key);
        if (lease && lease->owner == view->list.self)
            grant(draft, view, counts, at.key);
    }
    free(counts);
    tree_clear(&orphans);
    tree_clear(&needless);
}

bool leases_still_hold(const struct ledger *then, const struct ledger *now, const char *zone)
{
    const struct lease *was = tree_get(&then->leases, zone), *is = tree_get(&now->leases, zone);
    return was && is ? was->token == is->token && was->owner == is->owner : was == is;
}
