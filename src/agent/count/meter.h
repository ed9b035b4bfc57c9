/*
 * What the agent's own threads know of the node's traffic, and nginx's log cannot show. Sources are
 * named as in tally.h. Any thread.
 */
#ifndef GGAP_AGENT_COUNT_METER_H
#define GGAP_AGENT_COUNT_METER_H

#include <stdbool.h>

#include "agent/count/tally.h"

struct meter;

struct meter *meter_create(void);
void meter_free(struct meter *meter);

void meter_add_download(struct meter *meter, const char *source, int64_t bytes);
/* Moves the downloads to another meter, but for `taken` bytes from one source. */
void meter_pass_on(struct meter *meter, const char *source, int64_t taken, struct meter *other);

/* These bytes of a reply came from another source than the one that nginx was told of. */
void meter_correct(struct meter *meter, const char *told, const char *source, int64_t bytes);

/* A viewer has got a whole reply, which nginx must then have logged. */
void meter_note_reply(struct meter *meter);
/* Whether that has happened since the last call. */
bool meter_take_reply(struct meter *meter);

/* Moves the downloads to `filled`. A correction waits for a tally that has the reply's bytes. */
void meter_drain(struct meter *meter, struct tally *tally);

#endif
