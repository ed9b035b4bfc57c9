/* Decides, on each commit and change of lease, which plans this daemon pushes. */
#include "daemon/push_dispatch.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/cutoff.h"
#include "http/timer.h"

struct acceptance {
    struct journal_entry entry;
    const struct node *node;
    int64_t version;
};

struct arrival {
    struct refcount refcount;
    double due; /* monotonic */
};

static void record_acceptance(struct draft *draft, void *argument)
{
    const struct acceptance *acceptance = argument;
    draft_accept(draft, acceptance->node->id, acceptance->node->push_url, acceptance->version);
}

/* A receipt that is lost costs only a repeated push after the next start. */
static void free_acceptance(const char *failure, void *argument)
{
    (void)failure;
    struct acceptance *acceptance = argument;
    refcount_release(acceptance->node);
    free(acceptance);
}

static void on_accepted(const char *id, uint64_t version, void *argument)
{
    struct push_dispatch *dispatch = argument;
    const struct node *node = state_node(journal_ledger(dispatch->journal)->state, id);
    if (!node)
        return;
    struct acceptance *acceptance = memory_allocate(1, sizeof *acceptance);
    *acceptance = (struct acceptance){
        .entry = {.apply = record_acceptance, .done = free_acceptance, .argument = acceptance},
        .node = refcount_retain(node),
        .version = (int64_t)version,
    };
    journal_submit(dispatch->journal, &acceptance->entry);
}

static bool may_push(const struct push_dispatch *dispatch, const char *node,
                     const struct plan *plan)
{
    return cluster_owns(dispatch->cluster, plan->zone) && cluster_is_in_term(dispatch->cluster) &&
           !tree_has(&dispatch->arrivals, node);
}

static void review_node(struct push_dispatch *dispatch, const char *id)
{
    ASSERT_THREAD(dispatch->owner);
    const struct ledger *ledger = journal_ledger(dispatch->journal);
    const struct node *node = state_node(ledger->state, id);
    const struct plan *plan = tree_get(&ledger->plans, id);
    if (node && node->push_url && plan && plan->version > ledger_accepted_version(ledger, id) &&
        may_push(dispatch, id, plan))
        delivery_offer(dispatch->delivery, id, node->push_url, (uint64_t)plan->version, plan->body);
    else
        delivery_forget(dispatch->delivery, id);
}

static void review_nodes(struct push_dispatch *dispatch, const struct tree *ids)
{
    for (struct tree_cursor at = tree_first(ids); at.key; tree_next(&at))
        review_node(dispatch, at.key);
}

static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct push_dispatch *dispatch = argument;
    struct tree arrivals = tree_copy(&dispatch->arrivals);
    double now = clock_monotonic(), next = INFINITY;
    for (struct tree_cursor at = tree_first(&arrivals); at.key; tree_next(&at)) {
        double due = ((const struct arrival *)at.value)->due;
        if (due > now) {
            next = fmin(next, due);
            continue;
        }
        tree_remove(&dispatch->arrivals, at.key);
        review_node(dispatch, at.key);
    }
    tree_clear(&arrivals);
    if (!isinf(next))
        timer_start(dispatch->timer, next - now);
}

static void hold_back(struct push_dispatch *dispatch, const char *node)
{
    ASSERT_THREAD(dispatch->owner);
    double lease = membership_get_lease(cluster_get_membership(dispatch->cluster));
    struct arrival *arrival = refcount_create(sizeof *arrival, NULL);
    arrival->due = clock_monotonic() + lease;
    tree_put(&dispatch->arrivals, node, arrival);
    refcount_release(arrival);
    if (!evtimer_pending(dispatch->timer, NULL))
        timer_start(dispatch->timer, lease);
}

/*
 * When a node's plan leaves another daemon's zone, that daemon may not know yet, and may still be
 * pushing an older version. Within one lease it has either learnt of it or been cut off.
 */
static void note_departure(struct push_dispatch *dispatch, const struct draft *draft,
                           const char *node)
{
    const struct plan *was = tree_get(&draft->base->plans, node);
    const struct plan *is = tree_get(&draft->ledger->plans, node);
    if (was && !(is && strcmp(is->zone, was->zone) == 0) &&
        !cluster_owns(dispatch->cluster, was->zone))
        hold_back(dispatch, node);
}

/*
 * A daemon that has just joined others has missed earlier changes of zone, so it holds back every
 * node that awaits a push.
 */
static void assume_departures(struct push_dispatch *dispatch)
{
    const struct ledger *ledger = journal_ledger(dispatch->journal);
    if (membership_get_view(cluster_get_membership(dispatch->cluster))->list.count == 1)
        return;
    for (struct tree_cursor at = tree_first(&ledger->state->nodes); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&ledger->plans, at.key);
        if (((const struct node *)at.value)->push_url &&
            (!plan || plan->version > ledger_accepted_version(ledger, at.key)))
            hold_back(dispatch, at.key);
    }
}

static void on_commit(const struct draft *draft, void *argument)
{
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_NODES]); at.key; tree_next(&at)) {
        note_departure(argument, draft, at.key);
        review_node(argument, at.key);
    }
}

static void on_zone_changed(const char *zone, void *argument)
{
    struct push_dispatch *dispatch = argument;
    const struct placement *placement =
        tree_get(&journal_ledger(dispatch->journal)->placements, zone);
    for (size_t i = 0; placement && i < placement->node_count; i++)
        review_node(dispatch, placement->nodes[i].id);
}

static void on_term_changed(bool anew, void *argument)
{
    struct push_dispatch *dispatch = argument;
    ASSERT_THREAD(dispatch->owner);
    cutoff_set(dispatch->cutoff, cluster_get_term(dispatch->cluster));
    if (!dispatch->has_joined)
        assume_departures(dispatch);
    dispatch->has_joined = true;
    if (!anew)
        return;
    timer_start(dispatch->timer, 0); /* it may have been set by a longer lease than the cluster's */
    review_nodes(dispatch, &journal_ledger(dispatch->journal)->plans);
}

static bool follow_cluster(struct push_dispatch *dispatch)
{
    dispatch->cutoff = cutoff_create();
    if (!dispatch->cutoff) {
        log_error("cannot make the timer that ends pushes with the lease: %s", strerror(errno));
        return false;
    }
    delivery_confine(dispatch->delivery, dispatch->cutoff);
    dispatch->cluster_observer = (struct cluster_observer){
        .zone_changed = on_zone_changed, .term_changed = on_term_changed, .argument = dispatch};
    cluster_observe(dispatch->cluster, &dispatch->cluster_observer);
    return true;
}

bool push_dispatch_start(struct push_dispatch *dispatch, struct event_base *base,
                         struct journal *journal, struct cluster *cluster,
                         const struct delivery_settings *settings)
{
    dispatch->owner = pthread_self();
    dispatch->journal = journal;
    dispatch->cluster = cluster;
    dispatch->timer = evtimer_new(base, on_timer, dispatch);
    dispatch->delivery = delivery_create(base, settings, on_accepted, dispatch);
    if (cluster_get_membership(cluster) && !follow_cluster(dispatch))
        return false;
    dispatch->observer = (struct journal_observer){.changed = on_commit, .argument = dispatch};
    journal_observe(journal, &dispatch->observer);
    review_nodes(dispatch, &journal_ledger(journal)->plans);
    return true;
}

void push_dispatch_finish(struct push_dispatch *dispatch)
{
    delivery_free(dispatch->delivery);
    cutoff_free(dispatch->cutoff);
    if (dispatch->timer)
        event_free(dispatch->timer);
    tree_clear(&dispatch->arrivals);
    *dispatch = (struct push_dispatch){0};
}
