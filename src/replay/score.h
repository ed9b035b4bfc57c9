/* Where the bytes of a replay came from, in all and over time. One thread. */
#ifndef GGAP_REPLAY_SCORE_H
#define GGAP_REPLAY_SCORE_H

#include "replay/network.h"

/* All in bytes. */
struct replay_tally {
    double asked, local, neighbor;
    double neighbor_saved; /* `neighbor`, each byte times its reach */
    double filled;         /* fetched although nobody had asked */
    double fill_cost;      /* `filled`, each byte times 1 - reach */
};

struct replay_timeline {
    double scored_from; /* the end of the warm-up */
    double start, step;
    size_t count; /* of steps; they cover the whole trace */
};

struct replay_score {
    struct replay_timeline timeline;
    struct replay_tally total;  /* after the warm-up */
    struct replay_tally *steps; /* the warm-up too */
};

struct replay_score replay_score_create(const struct replay_timeline *timeline);
void replay_score_clear(struct replay_score *score);

void replay_score_add_read(struct replay_score *score, const struct replay_read *read,
                           struct replay_source source);
void replay_score_add_fill(struct replay_score *score, double time, double bytes, double reach);

/* The bytes that stayed off the backhaul. Filling can make it negative. */
double replay_score_count_saved(const struct replay_tally *tally);
/* Of the bytes asked for; 0 if there were none. */
double replay_score_get_share(const struct replay_tally *tally, double bytes);
double replay_score_get_saved_share(const struct replay_tally *tally);

#endif
