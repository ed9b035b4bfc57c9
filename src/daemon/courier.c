#include "daemon/courier.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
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
    struct counted counted;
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
    counted_release(acceptance->node);
    free(acceptance);
}

static void on_accepted(const char *id, uint64_t version, void *argument)
{
    struct courier *courier = argument;
    const struct node *node = state_node(journal_ledger(courier->journal)->state, id);
    if (!node)
        return;
    struct acceptance *acceptance = memory_allocate(1, sizeof *acceptance);
    *acceptance = (struct acceptance){
        .entry = {.apply = record_acceptance, .done = free_acceptance, .argument = acceptance},
        .node = counted_retain(node),
        .version = (int64_t)version,
    };
    journal_submit(courier->journal, &acceptance->entry);
}

static bool may_push(const struct courier *courier, const char *node, const struct plan *plan)
{
    return cluster_owns(courier->cluster, plan->zone) && cluster_is_in_term(courier->cluster) &&
           !tree_has(&courier->arrivals, node);
}

static void review_node(struct courier *courier, const char *id)
{
    const struct ledger *ledger = journal_ledger(courier->journal);
    const struct node *node = state_node(ledger->state, id);
    const struct plan *plan = tree_get(&ledger->plans, id);
    if (node && node->push_url && plan && plan->version > ledger_accepted_version(ledger, id) &&
        may_push(courier, id, plan))
        delivery_offer(courier->delivery, id, node->push_url, (uint64_t)plan->version, plan->body);
    else
        delivery_forget(courier->delivery, id);
}

static void review_nodes(struct courier *courier, const struct tree *ids)
{
    for (struct tree_cursor at = tree_first(ids); at.key; tree_next(&at))
        review_node(courier, at.key);
}

static void on_timer(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct courier *courier = argument;
    struct tree arrivals = tree_copy(&courier->arrivals);
    double now = clock_monotonic(), next = INFINITY;
    for (struct tree_cursor at = tree_first(&arrivals); at.key; tree_next(&at)) {
        double due = ((const struct arrival *)at.value)->due;
        if (due > now) {
            next = fmin(next, due);
            continue;
        }
        tree_remove(&courier->arrivals, at.key);
        review_node(courier, at.key);
    }
    tree_clear(&arrivals);
    if (!isinf(next))
        timer_start(courier->timer, next - now);
}

static void hold_back(struct courier *courier, const char *node)
{
    double lease = cluster_get_settings(courier->cluster)->lease;
    struct arrival *arrival = counted_create(sizeof *arrival, NULL);
    arrival->due = clock_monotonic() + lease;
    tree_put(&courier->arrivals, node, arrival);
    counted_release(arrival);
    if (!evtimer_pending(courier->timer, NULL))
        timer_start(courier->timer, lease);
}

/*
 * When a node's plan leaves another daemon's zone, that daemon may not know yet, and may still be
 * pushing an older version. Within one lease it has either learnt of it or been cut off.
 */
static void note_departure(struct courier *courier, const struct draft *draft, const char *node)
{
    const struct plan *was = tree_get(&draft->base->plans, node);
    const struct plan *is = tree_get(&draft->ledger->plans, node);
    if (was && !(is && strcmp(is->zone, was->zone) == 0) &&
        !cluster_owns(courier->cluster, was->zone))
        hold_back(courier, node);
}

/* A daemon that joins others has missed such departures. Any node that awaits a push may be one. */
static void assume_departures(struct courier *courier)
{
    const struct ledger *ledger = journal_ledger(courier->journal);
    if (membership_get_census(cluster_get_membership(courier->cluster))->list.count == 1)
        return;
    for (struct tree_cursor at = tree_first(&ledger->state->nodes); at.key; tree_next(&at)) {
        const struct plan *plan = tree_get(&ledger->plans, at.key);
        if (((const struct node *)at.value)->push_url &&
            (!plan || plan->version > ledger_accepted_version(ledger, at.key)))
            hold_back(courier, at.key);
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
    struct courier *courier = argument;
    const struct placement *placement =
        tree_get(&journal_ledger(courier->journal)->placements, zone);
    for (size_t i = 0; placement && i < placement->node_count; i++)
        review_node(courier, placement->nodes[i].id);
}

static void on_term_changed(bool anew, void *argument)
{
    struct courier *courier = argument;
    cutoff_set(courier->cutoff, cluster_get_term(courier->cluster));
    if (!courier->has_joined)
        assume_departures(courier);
    courier->has_joined = true;
    if (anew)
        review_nodes(courier, &journal_ledger(courier->journal)->plans);
}

static bool follow_cluster(struct courier *courier)
{
    courier->cutoff = cutoff_create();
    if (!courier->cutoff) {
        log_error("cannot make the timer that ends pushes with the lease: %s", strerror(errno));
        return false;
    }
    delivery_confine(courier->delivery, courier->cutoff);
    courier->cluster_observer = (struct cluster_observer){
        .zone_changed = on_zone_changed, .term_changed = on_term_changed, .argument = courier};
    cluster_observe(courier->cluster, &courier->cluster_observer);
    return true;
}

bool courier_start(struct courier *courier, struct event_base *base, struct journal *journal,
                   struct cluster *cluster, const struct delivery_settings *settings)
{
    courier->journal = journal;
    courier->cluster = cluster;
    courier->timer = evtimer_new(base, on_timer, courier);
    courier->delivery = delivery_create(base, settings, on_accepted, courier);
    if (!courier->delivery) {
        log_error("cannot start the HTTP client");
        return false;
    }
    if (cluster_get_membership(cluster) && !follow_cluster(courier))
        return false;
    courier->observer = (struct journal_observer){.changed = on_commit, .argument = courier};
    journal_observe(journal, &courier->observer);
    review_nodes(courier, &journal_ledger(journal)->plans);
    return true;
}

void courier_finish(struct courier *courier)
{
    delivery_free(courier->delivery);
    cutoff_free(courier->cutoff);
    if (courier->timer)
        event_free(courier->timer);
    tree_clear(&courier->arrivals);
    *courier = (struct courier){0};
}
