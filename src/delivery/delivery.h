/*
 * Pushes the newest version of a document to each node until the node accepts it. A node has one
 * push in flight at most, and its own backoff, so a slow one delays no other. Only 429 and 503
 * pause all the nodes of a host and port. Loop thread only.
 */
#ifndef GGAP_DELIVERY_DELIVERY_H
#define GGAP_DELIVERY_DELIVERY_H

#include "delivery/signature.h"
#include "http/address.h"

struct cutoff;
struct event_base;
struct delivery;

struct delivery_settings {
    struct address_list allow;         /* no push goes to any other address */
    double timeout;                    /* seconds for one attempt */
    double retry_min, retry_max;       /* the pause after a failure doubles from one to the other */
    size_t max_in_flight;              /* 0: half of the descriptors that the process may open */
    const struct signature_keys *keys; /* NULL sends pushes unsigned */
    char *ca_file;                     /* NULL trusts the system's authorities */
};

/* A node answered 2xx. May call any function here but delivery_free(). */
typedef void delivery_accepted(const char *node, uint64_t version, void *argument);

struct delivery_state {
    uint64_t offered, accepted; /* versions; `accepted` is 0 until this URL has accepted one */
    bool in_flight;
    unsigned attempts;      /* failures since the last success */
    const char *last_error; /* NULL after a success; lent until control returns to the loop */
    double next_try;        /* seconds since 1970; 0 unless it is backing off */
};

struct delivery_totals {
    size_t pending;            /* nodes that have yet to accept their newest version */
    size_t in_flight, failing; /* nodes */
    uint64_t accepted, failed; /* attempts since the start */
};

/* Copies the settings. `accepted` is optional. */
struct delivery *delivery_create(struct event_base *base, const struct delivery_settings *settings,
                                 delivery_accepted *accepted, void *argument);

/*
 * Applies the settings, except `max_in_flight`, to future attempts. Pauses end at once, since the
 * change may be what those nodes were waiting for.
 */
void delivery_configure(struct delivery *delivery, const struct delivery_settings *settings);

/* Before the first offer: puts every push under `cutoff`, which must outlive the delivery. */
void delivery_confine(struct delivery *delivery, struct cutoff *cutoff);

/* Abandons what is in flight. Accepts NULL. */
void delivery_free(struct delivery *delivery);

/*
 * Has `body` POSTed as JSON to `url`, replacing any version that still waits. Takes its own
 * reference to `body`. With the same URL, an older version than the last offered is ignored, the
 * same one only replaces the body for the attempts still to come, and a newer one waits out a
 * backoff. Another URL starts afresh, and at once unless its host is paused.
 */
void delivery_offer(struct delivery *delivery, const char *node, const char *url, uint64_t version,
                    struct blob *body);

/* Stops pushing to a node, if it is known, and drops its state. */
void delivery_forget(struct delivery *delivery, const char *node);

/* False if nothing has been offered to this node. */
bool delivery_get_state(const struct delivery *delivery, const char *node,
                        struct delivery_state *state);
struct delivery_totals delivery_get_totals(const struct delivery *delivery);

#endif
