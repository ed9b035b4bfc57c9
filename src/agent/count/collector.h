/* Turns nginx's log and the meter into one tally after another. One thread at a time. */
#ifndef GGAP_AGENT_COUNT_COLLECTOR_H
#define GGAP_AGENT_COUNT_COLLECTOR_H

#include "agent/count/backlog.h"
#include "agent/count/meter.h"
#include "agent/count/request_log.h"

struct collector {
    struct request_log log;
    struct meter *meter;
    double interval;
    struct random random;
    double collected_at; /* these two are on the monotonic clock */
    double covered_until;
    double quiet_pause; /* the time without traffic that is worth a tally; 0 before any viewer */
    bool is_first;
    bool has_warned_of_damage, has_warned_of_silence;
    unsigned unlogged; /* the collections since a reply that the log lacks */
};

/* Borrows the agent's state folder and the meter. nginx logs from now on. */
struct collector collector_start(int state, struct meter *meter, double interval);

/* Adds a tally if one is due and there is something to say. Call it several times a second. */
void collector_step(struct collector *collector, struct backlog *backlog);
/* Adds what has happened since the last tally, if anything has. */
void collector_finish(struct collector *collector, struct backlog *backlog);

#endif
