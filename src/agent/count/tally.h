/* What a node served and downloaded between two times: a report before it is sent. One thread. */
#ifndef GGAP_AGENT_COUNT_TALLY_H
#define GGAP_AGENT_COUNT_TALLY_H

#include "agent/count/byte_counts.h"

/* The memory for one tally's paths: about 16,000 of them. */
#define TALLY_MOST_SIZE 2000000

/* A source is a neighbour's id, or one of these, which no id can be. */
#define TALLY_ORIGIN ""
#define TALLY_LOCAL "*"

/* Start from {0}; end with tally_clear(). */
struct tally {
    double start, end;         /* on the monotonic clock */
    struct byte_counts paths;  /* by URL */
    struct byte_counts served; /* by source; the same sum */
    struct byte_counts filled; /* by source */
};

void tally_add_request(struct tally *tally, const char *url, const char *source, double bytes,
                       struct random *random);
/* Adds and clears the tally of the time that follows. */
void tally_merge(struct tally *tally, struct tally *next, struct random *random);
void tally_clear(struct tally *tally);

/* The body for POST /v1/traffic. `offset` turns the times into the daemon's. */
void tally_write(const struct tally *tally, const char *node, double offset, struct buffer *out);

#endif
