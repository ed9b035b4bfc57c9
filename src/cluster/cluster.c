/*
 * Follows the leases and commits changes to them. A zone is handed over in two steps: its owner
 * stops working on it, and then commits the new lease. Only the zones of a daemon whose membership
 * has ended are taken without that.
 */
#include "cluster/cluster.h"

#include <math.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/timer.h"

#define RETRY_PAUSE 0.5 /* seconds after a commit of leases that failed */

struct cluster {
    pthread_t owner; /* the loop's thread */
    struct journal *journal;
    struct journal_observer observer;
    struct cluster_settings settings;
    struct membership *membership;
    STAILQ_HEAD(, cluster_observer) observers;
    const struct member_view *members; /* NULL until it has joined */
    double term;
    bool is_lapsed; /* the observers know that the term has run out */
    struct event *expiry, *review;
    bool stopped;

    /* While `settling`, the store's thread reads these. */
    const struct member_view *settling;
    struct tree released;
    struct journal_entry entry;
};

#define NOTIFY(cluster, function, ...)                                              \
    for (struct cluster_observer *each = STAILQ_FIRST(&(cluster)->observers); each; \
         each = STAILQ_NEXT(each, link))                                            \
        if (each->function)                                                         \
    each->function(__VA_ARGS__)

static void announce_zones(struct cluster *cluster, const struct tree *zones)
{
    for (struct tree_cursor at = tree_first(zones); at.key; tree_next(&at))
        NOTIFY(cluster, zone_changed, at.key, each->argument);
}

static void review_after(struct cluster *cluster, double seconds)
{
    if (!cluster->stopped && !evtimer_pending(cluster->review, NULL))
        timer_start(cluster->review, seconds);
}

static void settle(struct draft *draft, void *argument)
{
    const struct cluster *cluster = argument;
    leases_settle(draft, cluster->settling, &cluster->released);
}

/*
 * A commit that failed may have been made all the same. Its zones stay released until another
 * attempt, which reads the store first, has succeeded.
 */
static void on_settled(const char *failure, void *argument)
{
    struct cluster *cluster = argument;
    refcount_release(cluster->settling);
    cluster->settling = NULL;
    review_after(cluster, failure ? RETRY_PAUSE : 0);
    if (failure)
        return;
    struct tree released = cluster->released;
    cluster->released = (struct tree){0};
    announce_zones(cluster, &released);
    tree_clear(&released);
}

static void on_review(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct cluster *cluster = argument;
    const struct ledger *ledger = journal_ledger(cluster->journal);
    if (cluster->settling || !cluster->members)
        return;
    if (!tree_count(&cluster->released) && !leases_are_unsettled(ledger, cluster->members)) {
        leases_find_surplus(ledger, cluster->members, &cluster->released);
        if (!tree_count(&cluster->released))
            return;
        announce_zones(cluster, &cluster->released);
    }
    cluster->settling = refcount_retain(cluster->members);
    cluster->entry =
        (struct journal_entry){.apply = settle, .done = on_settled, .argument = cluster};
    journal_submit(cluster->journal, &cluster->entry);
}

static void log_share(const struct cluster *cluster, const struct draft *draft)
{
    size_t gained = 0, lost = 0;
    int64_t self = cluster->members->list.self;
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_LEASES]); at.key;
         tree_next(&at)) {
        const struct lease *was = tree_get(&draft->base->leases, at.key);
        const struct lease *is = tree_get(&draft->ledger->leases, at.key);
        bool was_own = was && was->owner == self, is_own = is && is->owner == self;
        gained += is_own && !was_own;
        lost += was_own && !is_own;
    }
    if (gained || lost)
        log_info("zones: %zu taken on, %zu given up", gained, lost);
}

static void on_commit(const struct draft *draft, void *argument)
{
    struct cluster *cluster = argument;
    const struct ledger *ledger = draft->ledger;
    bool is_due = tree_count(&draft->touched[DRAFT_LEASES]) > 0;
    if (is_due && cluster->members)
        log_share(cluster, draft);
    announce_zones(cluster, &draft->touched[DRAFT_LEASES]);
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_ZONES]); at.key && !is_due;
         tree_next(&at))
        is_due = leases_is_needed(ledger, at.key) != tree_has(&ledger->leases, at.key);
    if (is_due)
        review_after(cluster, 0);
}

static void take_view(struct cluster *cluster, const struct member_view *members)
{
    const struct member_view *old = cluster->members;
    cluster->members = refcount_retain(members);
    bool is_new_member = !old || old->list.self != members->list.self;
    if (old && is_new_member)
        log_warning("this daemon was away for longer than its lease, and has joined anew");
    if (is_new_member || old->list.count != members->list.count)
        log_info("\"%s\" is one of %zu daemons on this store", cluster->settings.name,
                 members->list.count);
    if (is_new_member)
        announce_zones(cluster, &journal_ledger(cluster->journal)->leases);
    refcount_release(old);
    review_after(cluster, 0);
}

static void on_progress(void *argument)
{
    struct cluster *cluster = argument;
    const struct member_view *members = membership_get_view(cluster->membership);
    if (members && !(cluster->members && leases_same_members(members, cluster->members)))
        take_view(cluster, members);
    NOTIFY(cluster, progressed, each->argument);
}

static void check_term(struct cluster *cluster)
{
    if (cluster_is_in_term(cluster)) {
        timer_start(cluster->expiry, cluster->term - clock_monotonic());
    } else if (!cluster->is_lapsed) {
        cluster->is_lapsed = true;
        log_warning("the lease could not be renewed in time: pushes wait until it is");
        NOTIFY(cluster, term_changed, true, each->argument);
    }
}

static void on_expiry(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    check_term(argument);
}

static void on_renewed(double until, void *argument)
{
    struct cluster *cluster = argument;
    check_term(cluster);
    if (until <= clock_monotonic())
        return;
    bool anew = cluster->is_lapsed;
    cluster->is_lapsed = false;
    cluster->term = until;
    NOTIFY(cluster, term_changed, anew, each->argument);
    check_term(cluster);
}

static void on_heard(const char *node, void *argument)
{
    struct cluster *cluster = argument;
    NOTIFY(cluster, heard, node, each->argument);
}

static bool join(struct cluster *cluster, struct event_base *base, const char *location)
{
    struct membership_settings settings = {.location = location,
                                           .name = cluster->settings.name,
                                           .lease = cluster->settings.lease,
                                           .progressed = on_progress,
                                           .renewed = on_renewed,
                                           .heard = on_heard,
                                           .argument = cluster};
    cluster->membership = membership_create(base, cluster->journal, &settings);
    if (!cluster->membership)
        return false;
    cluster->term = 0;
    cluster->is_lapsed = true;
    cluster->observer = (struct journal_observer){.changed = on_commit, .argument = cluster};
    journal_observe(cluster->journal, &cluster->observer);
    return true;
}

struct cluster *cluster_create(struct event_base *base, struct journal *journal,
                               const char *location, const struct cluster_settings *settings)
{
    struct cluster *cluster = memory_allocate(1, sizeof *cluster);
    *cluster = (struct cluster){
        .owner = pthread_self(),
        .journal = journal,
        .settings = {memory_copy_text(settings->name), settings->lease},
        .term = INFINITY,
        .expiry = evtimer_new(base, on_expiry, cluster),
        .review = evtimer_new(base, on_review, cluster),
    };
    STAILQ_INIT(&cluster->observers);
    if (!store_is_shared(location) || join(cluster, base, location))
        return cluster;
    cluster_free(cluster);
    return NULL;
}

void cluster_stop(struct cluster *cluster)
{
    if (!cluster)
        return;
    cluster->stopped = true;
    STAILQ_INIT(&cluster->observers);
    membership_stop(cluster->membership);
    event_del(cluster->expiry);
    event_del(cluster->review);
}

void cluster_free(struct cluster *cluster)
{
    if (!cluster)
        return;
    membership_free(cluster->membership);
    event_free(cluster->expiry);
    event_free(cluster->review);
    refcount_release(cluster->members);
    tree_clear(&cluster->released);
    free(cluster->settings.name);
    free(cluster);
}

void cluster_observe(struct cluster *cluster, struct cluster_observer *observer)
{
    ASSERT_THREAD(cluster->owner);
    STAILQ_INSERT_TAIL(&cluster->observers, observer, link);
}

struct membership *cluster_get_membership(const struct cluster *cluster)
{
    ASSERT_THREAD(cluster->owner);
    return cluster->membership;
}

const struct cluster_settings *cluster_get_settings(const struct cluster *cluster)
{
    return &cluster->settings;
}

const char *cluster_get_failure(const struct cluster *cluster)
{
    return cluster->membership ? membership_get_failure(cluster->membership) : NULL;
}

bool cluster_owns(const struct cluster *cluster, const char *zone)
{
    ASSERT_THREAD(cluster->owner);
    if (!cluster->membership)
        return true;
    const struct lease *lease = tree_get(&journal_ledger(cluster->journal)->leases, zone);
    return lease && cluster->members && lease->owner == cluster->members->list.self &&
           !tree_has(&cluster->released, zone);
}

double cluster_get_term(const struct cluster *cluster)
{
    ASSERT_THREAD(cluster->owner);
    return cluster->term;
}

bool cluster_is_in_term(const struct cluster *cluster)
{
    ASSERT_THREAD(cluster->owner);
    return clock_monotonic() < cluster->term;
}
