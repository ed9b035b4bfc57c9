/*
 * What one batch of reports, or one update, does to a zone's traffic. It is already resolved
 * against the catalogue and the nodes, so it has the same effect whenever it is replayed. Start
 * from {0}, and end with traffic_step_clear(). One thread.
 */
#ifndef GGAP_LEDGER_TRAFFIC_TRAFFIC_STEP_H
#define GGAP_LEDGER_TRAFFIC_TRAFFIC_STEP_H

#include "ledger/traffic/coverage.h"
#include "ledger/traffic/packed_sample.h"
#include "ledger/traffic/savings.h"
#include "ledger/traffic/top_paths.h"

struct step_sample {
    const struct packed_sample *sample; /* one reference */
    uint64_t fingerprint;               /* of its report, unless it says that the node has left */
};

struct traffic_step {
    struct step_sample *samples; /* cheapest with those of a node together */
    struct savings *savings;
    size_t sample_count, savings_count, reserved_samples, reserved_savings;
    const struct top_paths *uncatalogued; /* one reference, or NULL */
    struct tree arrivals;                 /* a node from another zone -> its struct coverage */
    bool renews;                          /* the forecast, once the samples are in */
    bool closes;                          /* the zone has lost its last node; only savings stay */
};

/* Takes over the sample. */
void traffic_step_add_sample(struct traffic_step *step, const struct packed_sample *sample,
                             uint64_t fingerprint);
void traffic_step_add_savings(struct traffic_step *step, const struct savings *savings);
void traffic_step_clear(struct traffic_step *step);

/* One JSON value. Loading gives false if it is damaged; clear the step in every case. */
void traffic_step_save(const struct traffic_step *step, struct buffer *out);
bool traffic_step_load(const json_t *json, struct traffic_step *step);

#endif
