/*
 * One node's timer. When its ttl runs out, it returns, or a hold or a full disk's limit ends, the
 * timer commits that, if this daemon owns the node's zone. For planner/liveness.c; loop only.
 */
#ifndef GGAP_PLANNER_NODE_TIMER_H
#define GGAP_PLANNER_NODE_TIMER_H

#include "planner/outage_watch.h"

/* The values are the letters by which daemons tell them to each other. */
enum sign_of_life {
    SIGN_POLL = 'p',  /* one is open, or has just ended: its link may have been cut meanwhile */
    SIGN_WRITE = 'w', /* an update or a report */
    SIGN_HEARTBEAT = 'h',
};

/* Whether a node has a request open, which counts as speaking. */
typedef bool node_timer_probe(const char *node, void *argument);

/* What all timers share. It must outlive them. */
struct node_timer_context {
    struct event_base *base;
    struct journal *journal;
    struct cluster *cluster;
    struct outage_watch *outages;
    const struct damping_settings *damping;
    node_timer_probe *probe; /* optional */
    void *probe_argument;
    struct tree timers; /* node -> struct node_timer. A removed node's takes itself out in time */
};

/* Reference-counted. Times are monotonic. */
struct node_timer {
    struct refcount refcount;
    struct node_timer_context *context;
    char *node;
    struct event *event; /* made when first needed */
    double heard;        /* when it last spoke, or else when the timer was made */
    double wrote;        /* the same without polls */
    double restarted;    /* when its ttl began again, because a heartbeat may have been missed */
    double silenced;     /* when it was last found silent */
    double removed;      /* when it was removed while it had a ttl and a share, or 0 */
    bool has_spoken;
    bool sends_heartbeats;
    bool returned; /* it has spoken since it was last found silent */
    bool committing;
    struct damping damping; /* the ledger's, and any flaps that are not stored yet */
    int64_t stored;         /* its stored version, for liveness.c */
};

/* NULL if there is none. */
struct node_timer *node_timer_find(const struct node_timer_context *context, const char *node);

/* Brings a node's timer in step with the live state; `before` is NULL at the start. */
void node_timer_follow(struct node_timer_context *context, const char *id,
                       const struct state *before);

/* Notes a sign of life. node_timer_tell() is for one that came to this daemon. */
void node_timer_hear(struct node_timer *timer, enum sign_of_life sign);
void node_timer_tell(const struct node_timer *timer, enum sign_of_life sign);
/* Takes what node_timer_tell() sent on another daemon. */
void node_timer_take_notice(const struct node_timer_context *context, const char *notice);

/* Gives the node a whole ttl, unless it has lost its share. */
void node_timer_restart(struct node_timer *timer);
/* Has the timer look at once at what is due, as after a change of settings or of owner. */
void node_timer_wake(struct node_timer *timer);

bool node_timer_is_speaking(const struct node_timer *timer, const struct node *node);

/* Takes a struct node_timer_context. */
outage_watch_clock node_timer_read_clock;

#endif
