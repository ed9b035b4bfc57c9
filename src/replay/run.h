/* Replays a trace on one network: with ggapd, and with each other cache. It blocks. One thread. */
#ifndef GGAP_REPLAY_RUN_H
#define GGAP_REPLAY_RUN_H

#include "replay/caches.h"
#include "replay/planning.h"

enum {
    REPLAY_GGAPD,
    REPLAY_LONE_LRU,
    REPLAY_POLICIES = 9,
};

struct replay_policy {
    const char *key;   /* in JSON */
    const char *label; /* for people */
    enum replay_eviction eviction;
    enum replay_sharing sharing;
};

extern const struct replay_policy replay_policies[REPLAY_POLICIES];

struct replay_settings {
    struct replay_timeline timeline;
    double interval;
    bool may_skip;     /* renewals, to keep to the budget */
    double time_limit; /* of each solve; 0 shares out the budget */
    const atomic_bool *cancel;
    /* Optional, and called often. `done` is the share of the trace that this policy has seen. */
    void (*notify)(void *context, const struct replay_policy *policy, double done);
    void *context;
};

struct replay_run {
    double capacity;       /* of all nodes */
    int64_t mean_capacity; /* of those that have a disk */
    struct replay_score scores[REPLAY_POLICIES];
    struct replay_effort effort;
    size_t skipped; /* renewals */
    double seconds;
};

enum replay_outcome {
    REPLAY_DONE,
    REPLAY_CANCELLED,
    REPLAY_FAILED, /* the solver did, as `error` says */
};

/* The caller clears the run only if it is done. */
enum replay_outcome replay_run_play(struct replay_run *run, const struct replay_trace *trace,
                                    const struct replay_layout *layout,
                                    const struct replay_settings *settings, struct error *error);
void replay_run_clear(struct replay_run *run);

double replay_run_get_saved_share(const struct replay_run *run, size_t policy);
/* The policy, other than ggapd, that saved most; of equals, the simplest. */
size_t replay_run_find_best_other(const struct replay_run *run);

#endif
