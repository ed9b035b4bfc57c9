/* Applies traffic reports to a draft, and keeps traffic in step with updates. The draft's thread.
 */
#ifndef GGAP_LEDGER_TRAFFIC_COUNTING_H
#define GGAP_LEDGER_TRAFFIC_COUNTING_H

#include "ledger/draft.h"
#include "model/change.h"
#include "model/scope.h"

enum counting_renewal {
    COUNTING_RENEW_WHEN_DUE,
    COUNTING_RENEW_REPORTED, /* now, in the zones of the batch's nodes, if reports wait there */
    COUNTING_RENEW_ALL,      /* likewise in every zone */
};

struct counting_settings {
    double interval; /* seconds of a zone's clock between renewals */
    enum counting_renewal renewal;
    const struct scope *scope; /* the sender's, or NULL */
};

struct counting_outcome {
    size_t repeats, renewals, warnings;
    char *first_warning;   /* or NULL; the caller frees it */
    double uncatalogued;   /* bytes */
    double repeated_bytes; /* that the repeats asked for */
};

/*
 * All or nothing: it fails if a node does not exist, or is outside the scope. Each zone is renewed
 * at most once, and if any is, the revision rises by one.
 */
bool counting_apply(struct draft *draft, const struct traffic_batch *batch,
                    struct counting_settings settings, struct counting_outcome *outcome,
                    struct error *error);

/*
 * Once the draft has the change's state: zones forget the nodes that have left them, and become
 * stale if their forecast has a content that has changed, or one that needs it.
 */
void counting_review_change(struct draft *draft, const struct change *change);

#endif
