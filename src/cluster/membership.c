/* Talks to the database on every tick and notification, and tracks how far the ledger lags. */
#include "cluster/membership.h"

#include <errno.h>
#include <math.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/invariant.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/workers.h"
#include "http/timer.h"

#define TICKS_PER_LEASE 10
#define LONGEST_TICK 0.5 /* seconds */
#define RELAY_TICKS 3    /* for a heartbeat to come from another daemon */
/* The rest of a lease lets pushes that are on their way arrive before a new owner's. */
#define TRUSTED_SHARE 0.8
#define LEASE_PRECISION 0.0015 /* seconds; the roster rounds up to milliseconds */

/* When the ledger reaches `commit`, the ticket is reached, and the term runs to `until` if set. */
struct goal {
    uint64_t ticket, commit;
    double until;
};

struct membership {
    pthread_t owner; /* the loop's thread */
    struct event_base *base;
    struct journal *journal;
    struct journal_observer observer;
    struct membership_settings settings;
    struct roster *roster; /* the thread's while `busy` */
    struct workers *thread;
    struct event *tick, *notice, *review;
    /*
     * The loop lets go of a socket only on its next turn, by when the thread may have closed it.
     * So `notice` watches this epoll set, which holds the roster's socket while `listening`.
     */
    int notices;
    bool listening;
    bool busy, wanted, renewal_due, stopped;
    uint64_t started, reached, failed; /* tickets */
    double last_news, steady_since, informed;
    /* The nearest goal is kept until it is reached, or steady commits would keep moving it away. */
    struct goal nearest, latest;
    struct tree heard;
    const struct member_view *members;
    char *failure;
};

/* One visit to the database. */
struct roster_exchange {
    struct membership *membership;
    const struct ledger *ledger;
    double began;
    bool renews, succeeded;
    struct tree heard;
    const struct member_view *members;
    struct roster_news news;
};

static void start_exchange(struct membership *membership);

static bool try_exchange(struct roster_exchange *exchange)
{
    struct roster *roster = exchange->membership->roster;
    struct roster_list list;
    if (exchange->renews && !exchange->members) {
        if (!roster_renew(roster, &list))
            return false;
        exchange->members = leases_view_members(list, exchange->ledger);
    }
    return (!tree_count(&exchange->heard) || roster_tell(roster, &exchange->heard)) &&
           roster_ask(roster, &exchange->news);
}

/* Tries twice, as the server ends a paused daemon's connection even though it is itself up. */
static void run_exchange(void *argument)
{
    struct roster_exchange *exchange = argument;
    const struct roster *roster = exchange->membership->roster;
    bool was_connected = roster_descriptor(roster) >= 0;
    exchange->succeeded =
        try_exchange(exchange) ||
        (was_connected && !roster_has_timed_out(roster) && try_exchange(exchange));
}

static void reach_goals(struct membership *membership)
{
    uint64_t commit = journal_ledger(membership->journal)->commit;
    while (membership->nearest.ticket && membership->nearest.commit <= commit) {
        struct goal reached = membership->nearest;
        membership->nearest = membership->latest;
        membership->latest = (struct goal){0};
        membership->reached = reached.ticket;
        if (reached.until > 0)
            membership->settings.renewed(reached.until, membership->settings.argument);
    }
    membership->settings.progressed(membership->settings.argument);
}

static void on_review(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    reach_goals(argument);
}

/* Goals wait until the other observers have seen the commit too. */
static void on_commit(const struct draft *draft, void *argument)
{
    (void)draft;
    struct membership *membership = argument;
    if (membership->nearest.ticket && !membership->stopped)
        event_active(membership->review, EV_TIMEOUT, 0);
}

static void note_failure(struct membership *membership, const char *failure)
{
    if (failure && !membership->failure)
        log_error("only reads are served: %s", failure);
    if (!failure && membership->failure && !journal_is_lost(membership->journal))
        log_info("the database is back");
    free(membership->failure);
    membership->failure = memory_copy_text(failure);
}

static void add_goal(struct membership *membership, const struct roster_exchange *exchange)
{
    double until = exchange->began + TRUSTED_SHARE * membership_get_lease(membership);
    /* A failover has dropped commits that no standby had, and the ledger would never reach them. */
    if (exchange->news.commit < membership->nearest.commit)
        membership->nearest = membership->latest = (struct goal){0};
    struct goal *goal = membership->nearest.ticket ? &membership->latest : &membership->nearest;
    *goal = (struct goal){membership->started, exchange->news.commit,
                          exchange->renews ? until : goal->until};
}

/* No heartbeats are relayed while the database is slow, so `informed` waits for steady contact. */
static void note_contact(struct membership *membership, const struct roster_exchange *exchange)
{
    double now = clock_monotonic(), relay = RELAY_TICKS * membership_get_interval(membership);
    if (now - membership->last_news > relay)
        membership->steady_since = now;
    membership->last_news = now;
    if (exchange->began - relay >= membership->steady_since)
        membership->informed = exchange->began - relay;
}

static void take_members(struct membership *membership, const struct member_view *members)
{
    double before = membership_get_lease(membership), own = membership->settings.lease;
    refcount_release(membership->members);
    membership->members = refcount_retain(members);
    double lease = membership_get_lease(membership);
    if (fabs(lease - before) < LEASE_PRECISION)
        return;
    timer_start(membership->tick, membership_get_interval(membership));
    if (fabs(lease - own) < LEASE_PRECISION)
        log_info("this daemon now uses its own cluster.lease, %g s", lease);
    else
        log_warning(
            "cluster.lease is %g s here, but the other daemons use %g s: this one does too, "
            "until it is the only one",
            own, lease);
}

static void take_news(struct membership *membership, const struct roster_exchange *exchange)
{
    const struct membership_settings *settings = &membership->settings;
    const struct roster_news *news = &exchange->news;
    if (exchange->members)
        take_members(membership, exchange->members);
    if (news->reconnected)
        settings->heard(NULL, settings->argument);
    for (struct tree_cursor at = tree_first(&news->heard); at.key; tree_next(&at))
        settings->heard(at.key, settings->argument);
    note_contact(membership, exchange);
    if (news->regrouped || (news->reconnected && !exchange->renews))
        membership->wanted = membership->renewal_due = true;
    /* Either server may be the wrong one. The journal finds out, and says so. */
    bool went_back = news->commit < exchange->ledger->commit;
    if (went_back)
        membership->failed = membership->started;
    else
        add_goal(membership, exchange);
    journal_follow(membership->journal, went_back ? JOURNAL_ANY_COMMIT : news->commit);
}

/* After a failed exchange: its heartbeats are kept for the next one. */
static void give_up(struct membership *membership, struct roster_exchange *exchange)
{
    struct tree later = membership->heard;
    membership->heard = exchange->heard;
    exchange->heard = later;
    for (struct tree_cursor at = tree_first(&later); at.key; tree_next(&at))
        membership_tell(membership, at.key);
    membership->failed = membership->started;
    /* A primary without its standby answers all but a renewal. */
    membership->renewal_due |= exchange->renews;
}

static void on_notice(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct membership *membership = argument;
    if (membership->listening)
        start_exchange(membership);
}

static void go_on(struct membership *membership)
{
    int descriptor = roster_descriptor(membership->roster);
    if (membership->wanted) {
        start_exchange(membership);
    } else if (descriptor >= 0) {
        /* Should this fail, the next tick brings the news. */
        struct epoll_event readable = {.events = EPOLLIN};
        membership->listening =
            epoll_ctl(membership->notices, EPOLL_CTL_ADD, descriptor, &readable) == 0;
    }
}

static void finish_exchange(void *argument)
{
    struct roster_exchange *exchange = argument;
    struct membership *membership = exchange->membership;
    assert(membership->busy && !membership->listening);
    if (!membership->stopped) {
        note_failure(membership, exchange->succeeded ? NULL : roster_error(membership->roster));
        if (exchange->succeeded)
            take_news(membership, exchange);
        else
            give_up(membership, exchange);
        reach_goals(membership);
        membership->busy = false;
        go_on(membership);
    }
    refcount_release(exchange->ledger);
    refcount_release(exchange->members);
    tree_clear(&exchange->heard);
    tree_clear(&exchange->news.heard);
    free(exchange);
}

static void stop_listening(struct membership *membership)
{
    if (membership->listening)
        epoll_ctl(membership->notices, EPOLL_CTL_DEL, roster_descriptor(membership->roster), NULL);
    membership->listening = false;
}

static void start_exchange(struct membership *membership)
{
    ASSERT_THREAD(membership->owner);
    membership->wanted = membership->busy;
    if (membership->busy || membership->stopped)
        return;
    stop_listening(membership);
    struct roster_exchange *exchange = memory_allocate(1, sizeof *exchange);
    *exchange = (struct roster_exchange){
        .membership = membership,
        .ledger = refcount_retain(journal_ledger(membership->journal)),
        .began = clock_monotonic(),
        /* A daemon that cannot read the store must let its zones go. */
        .renews = membership->renewal_due && !journal_is_lost(membership->journal),
        .heard = membership->heard,
    };
    membership->heard = (struct tree){0};
    membership->renewal_due &= !exchange->renews;
    membership->busy = true;
    membership->started++;
    workers_submit(membership->thread, run_exchange, finish_exchange, exchange);
}

static void on_tick(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct membership *membership = argument;
    membership->renewal_due = true;
    start_exchange(membership);
}

struct membership *membership_create(struct event_base *base, struct journal *journal,
                                     const struct membership_settings *settings)
{
    int notices = epoll_create1(EPOLL_CLOEXEC);
    struct workers *thread = notices >= 0 ? workers_create(base, 1) : NULL;
    if (!thread) {
        log_error("cannot start the thread for leases: %s", strerror(errno));
        if (notices >= 0)
            close(notices);
        return NULL;
    }
    struct membership *membership = memory_allocate(1, sizeof *membership);
    *membership = (struct membership){
        .owner = pthread_self(),
        .base = base,
        .journal = journal,
        .observer = {.changed = on_commit, .argument = membership},
        .settings = *settings,
        .roster = roster_create(settings->location, settings->name, settings->lease),
        .thread = thread,
        .tick = event_new(base, -1, EV_PERSIST, on_tick, membership),
        .review = evtimer_new(base, on_review, membership),
        .notices = notices,
        .notice = event_new(base, notices, EV_READ | EV_PERSIST, on_notice, membership),
        .renewal_due = true,
    };
    event_add(membership->notice, NULL);
    journal_observe(journal, &membership->observer);
    timer_start(membership->tick, membership_get_interval(membership));
    start_exchange(membership);
    return membership;
}

void membership_stop(struct membership *membership)
{
    if (!membership)
        return;
    membership->stopped = true;
    event_del(membership->tick);
    event_del(membership->review);
    stop_listening(membership);
}

void membership_free(struct membership *membership)
{
    if (!membership)
        return;
    membership_stop(membership);
    workers_free(membership->thread);
    roster_free(membership->roster);
    event_free(membership->tick);
    event_free(membership->review);
    event_free(membership->notice);
    close(membership->notices);
    tree_clear(&membership->heard);
    refcount_release(membership->members);
    free(membership->failure);
    free(membership);
}

const struct member_view *membership_get_view(const struct membership *membership)
{
    ASSERT_THREAD(membership->owner);
    return membership->members;
}

const char *membership_get_failure(const struct membership *membership)
{
    ASSERT_THREAD(membership->owner);
    if (membership->failure || !journal_is_lost(membership->journal))
        return membership->failure;
    return journal_failure(membership->journal);
}

double membership_get_lease(const struct membership *membership)
{
    return membership->members ? membership->members->list.lease : membership->settings.lease;
}

double membership_get_interval(const struct membership *membership)
{
    return fmin(membership_get_lease(membership) / TICKS_PER_LEASE, LONGEST_TICK);
}

double membership_get_informed(const struct membership *membership)
{
    return membership->informed;
}

void membership_tell(struct membership *membership, const char *node)
{
    ASSERT_THREAD(membership->owner);
    tree_put(&membership->heard, node, NULL);
}

uint64_t membership_ask(struct membership *membership)
{
    uint64_t ticket = membership->started + 1;
    start_exchange(membership);
    return ticket;
}

bool membership_is_reached(const struct membership *membership, uint64_t ticket)
{
    ASSERT_THREAD(membership->owner);
    return ticket <= membership->reached;
}

bool membership_is_answered(const struct membership *membership, uint64_t ticket)
{
    ASSERT_THREAD(membership->owner);
    return ticket <= membership->reached || ticket <= membership->failed;
}
