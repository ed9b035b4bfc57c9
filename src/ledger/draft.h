/*
 * An editable copy of a ledger, which becomes the next one if it is committed. updating.h,
 * publishing.h and reporting.h apply events to it, and plan_builder_finish() completes it. Each
 * edit notes the keys that it touches, so storing a draft costs time only for what changed.
 * No I/O, and one thread at a time.
 */
#ifndef GGAP_LEDGER_DRAFT_H
#define GGAP_LEDGER_DRAFT_H

#include "ledger/ledger.h"

enum draft_scope {
    DRAFT_COUNTERS,      /* one key, "" */
    DRAFT_NODES,         /* with all that is kept about each */
    DRAFT_CONTENTS,      /* withdrawn ones too */
    DRAFT_DISPLACEMENTS, /* displacements_make_key() */
    DRAFT_ZONES,         /* their staleness and placements */
    DRAFT_ASSIGNMENTS,   /* pair_join(zone, node) */
    DRAFT_LEASES,        /* zones */
    DRAFT_TRAFFIC,       /* zones */
    DRAFT_LOG_ENTRIES,   /* slots of the change log */
    DRAFT_LOG_PARTS,     /* the keys of its `parts` */
    DRAFT_SCOPES,
};

struct draft {
    const struct ledger *base;
    struct ledger *ledger;
    struct tree touched[DRAFT_SCOPES]; /* sets of keys that may differ from `base` */
    struct tree outdated;      /* nodes whose plans plan_builder_finish() must build again */
    struct tree heard;         /* nodes that an update had an entry for, changed or not */
    struct tree traffic_steps; /* key -> struct blob: the new records of the traffic log */
    struct tree former_items;  /* by zone, while it is read: see ledger/assignment_records.c */
    bool follows;  /* it replays stored commits, so plans keep their items and versions */
    bool upgrades; /* it is to be committed to a store of an older format, changed or not */
};

void draft_begin(struct draft *draft, const struct ledger *base);
void draft_clear(struct draft *draft);

/* Records that a push was accepted. Ignored if the node has since lost that plan or that URL. */
void draft_accept(struct draft *draft, const char *node, const char *url, int64_t version);

/* Outdates every plan if the limit is new. 0 is none. */
void draft_set_max_fill(struct draft *draft, int64_t bytes);

/* The rest is for the other modules of ledger/. NULL stands for an absent object. */

/* The draft's state, copied first if it is shared, so that it may be changed. */
struct state *draft_own_state(struct draft *draft);
/* As of the state's present revision. */
void draft_mark_stale(struct draft *draft, const char *zone);
/* Retains it. False if the node has its equal already. */
bool draft_put_progress(struct draft *draft, const char *node, const struct progress *progress);
void draft_touch(struct draft *draft, enum draft_scope scope, const char *key);
/* Touches every key that a ledger has, except its leases. */
void draft_touch_all(struct draft *draft, const struct ledger *ledger);
/* These two update `holders` and outdate the plans concerned. They leave the state alone. */
void draft_note_node(struct draft *draft, const struct node *before, const struct node *after);
void draft_note_content(struct draft *draft, const char *id);
void draft_put_staleness(struct draft *draft, const char *zone, int64_t since, int64_t latest);
void draft_put_receipt(struct draft *draft, const char *node, int64_t version);
void draft_put_lease(struct draft *draft, const char *zone, int64_t owner, const char *name,
                     int64_t token);

#endif
