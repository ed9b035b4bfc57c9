/*
 * The next ledger in the making. These and ledger/reporting.h are all the ways in which a ledger
 * changes; each notes the keys that it touched, so that storing and announcing a draft cost by its
 * own size. No I/O, and one thread at a time.
 */
#ifndef GGAP_LEDGER_DRAFT_H
#define GGAP_LEDGER_DRAFT_H

#include "ledger/ledger.h"

enum draft_scope {
    DRAFT_COUNTERS,    /* one key, "" */
    DRAFT_NODES,       /* with all that is kept about each */
    DRAFT_CONTENTS,    /* withdrawn ones too */
    DRAFT_ZONES,       /* their staleness and placements */
    DRAFT_ASSIGNMENTS, /* pair_join(zone, node) */
    DRAFT_LEASES,      /* zones */
    DRAFT_SCOPES,
};

struct draft {
    const struct ledger *base;
    struct ledger *ledger;
    struct tree touched[DRAFT_SCOPES]; /* sets of keys that may differ from `base` */
    struct tree outdated;              /* nodes whose plans plan_builder_finish() must draw again */
    struct tree heard; /* nodes that an update spoke for, if only to repeat itself */
    bool follows;      /* it repeats stored commits, so no plan gets other items or a new version */
};

void draft_begin(struct draft *draft, const struct ledger *base);
void draft_clear(struct draft *draft);

/* Ignored if the node has since lost that plan or that URL. */
void draft_accept(struct draft *draft, const char *node, const char *url, int64_t version);

/* Draws every plan again if the limit is new. 0 is none. */
void draft_set_max_fill(struct draft *draft, int64_t bytes);

/* Smaller steps, which the above share with reports and stored records. NULL is an absent object.
 */
struct state *draft_own_state(struct draft *draft);
/* As of the state's present revision. */
void draft_mark_stale(struct draft *draft, const char *zone);
/* Retains it. False if the node has its equal already. */
bool draft_put_progress(struct draft *draft, const char *node, const struct progress *progress);
void draft_touch(struct draft *draft, enum draft_scope scope, const char *key);
/* Touches every key that a ledger has, except its leases. */
void draft_touch_all(struct draft *draft, const struct ledger *ledger);
void draft_note_node(struct draft *draft, const struct node *before, const struct node *after);
void draft_note_content(struct draft *draft, const char *id);
void draft_put_staleness(struct draft *draft, const char *zone, int64_t since, int64_t latest);
void draft_put_receipt(struct draft *draft, const char *node, int64_t version);
void draft_put_lease(struct draft *draft, const char *zone, int64_t owner, const char *name,
                     int64_t token);

#endif
