/*
 * Chooses the contents and the nodes of a core: by the relaxation, where a copy is close to earning
 * its rent, or without one, where a placement leaves room. A workspace for one thread.
 */
#ifndef GGAP_SOLVER_DENSE_SLOT_PICKER_H
#define GGAP_SOLVER_DENSE_SLOT_PICKER_H

#include "base/random.h"
#include "solver/dense/core_row.h"
#include "solver/dense/dense_relaxation.h"
#include "solver/history.h"

/* All borrowed, and only read. */
struct slot_source {
    const struct network *network;
    const struct dense_relaxation *relaxation; /* exported; if NULL, `start` is needed */
    const struct solution *start;              /* optional: its copies are slots too */
    const struct solution *present;            /* optional: so are these, which need no fetch */
    const struct history *charged; /* optional: its `fetch_charges` are on the other slots */
    bool breaks_rules;             /* `start` does, so all its contents need a look */
    uint64_t seed;
};

/* By node. */
struct picker_node {
    double profit;     /* of the set in hand, while `is_touched` */
    double far_share;  /* summed up to this node */
    int64_t room;      /* that the start leaves */
    int64_t near_room; /* the most among its links */
    uint32_t allowed_mark;
    bool is_touched;
};

struct slot_picker {
    struct slot_set slots;
    float *shares; /* by slot: how much of the row's bytes the relaxation has there */

    /* Private. */
    const struct slot_source *source;
    struct picker_node *nodes;
    struct ranked *order, *roomiest;
    uint32_t *touched, touched_count;
    uint32_t content;
    double total_room;
    struct random random;
};

struct slot_picker *slot_picker_create(const struct slot_source *source);
void slot_picker_free(struct slot_picker *picker);

/* Turns to a content. False if it does not belong in the core. */
bool slot_picker_open(struct slot_picker *picker, uint32_t content);
/* Whether the content's surplus is so low that the search should weigh it. */
bool slot_picker_is_marginal(const struct slot_picker *picker);
/* Chooses the slots of the row that stands for these sets of duals and these items. */
void slot_picker_pick(struct slot_picker *picker, struct span sets, struct span items);

#endif
