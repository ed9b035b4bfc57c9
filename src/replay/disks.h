/*
 * Nodes that follow placements. A file that is no longer planned stays until its room is needed,
 * and the one that was used longest ago goes first. One thread.
 */
#ifndef GGAP_REPLAY_DISKS_H
#define GGAP_REPLAY_DISKS_H

#include "model/placement.h"
#include "replay/score.h"

struct replay_disks;

/* It borrows all three, and adds to the score. */
struct replay_disks *replay_disks_create(const struct replay_trace *trace,
                                         const struct replay_network *network,
                                         struct replay_score *score);
void replay_disks_free(struct replay_disks *disks);

/* Gives a zone's nodes their plans, and prefetches where they do so at this time. */
void replay_disks_follow(struct replay_disks *disks, const struct placement *placement,
                         double time);
/* Prefetches in the windows that have opened since the last call. Their times are UTC. */
void replay_disks_pass_time(struct replay_disks *disks, double time);
void replay_disks_serve(struct replay_disks *disks, const struct replay_read *read);

/* A new reference to the node's whole items, or NULL if they are as at the last call. */
const struct inventory *replay_disks_take_inventory(struct replay_disks *disks, uint32_t node);

#endif
