/* The requests of some logs, in memory and in order of time. One thread. */
#ifndef GGAP_REPLAY_TRACE_H
#define GGAP_REPLAY_TRACE_H

#include "base/random.h"
#include "replay/library.h"

/* A request as a log has it. */
struct replay_line {
    double time;
    const char *node;
    const char *name; /* a content's id, a path or a URL */
    int64_t bytes;    /* above 0 */
    bool is_range;
};

struct replay_request {
    double time;
    int64_t bytes;
    uint32_t node, target;
    uint32_t first;    /* where it starts among the target's files */
    uint32_t sequence; /* orders requests of the same time */
};

struct replay_trace {
    struct replay_library library;
    struct replay_request *requests;
    size_t count;
    struct lookup nodes; /* once finished: by zone and then by id, with all of a problem's */

    /* Once finished. */
    double start, end;
    double bytes;
    double uncatalogued, unsized; /* bytes asked of files that have no item, or no known size */
    double distinct_bytes;        /* of the files that were asked for */
    uint32_t distinct_files;

    /* Private. */
    const struct state *problem;
    struct arena texts;
    struct random random;
    size_t reserved;
};

/* `problem` may be NULL, and must outlive the trace. Its contents, if any, are the catalogue. */
struct replay_trace *replay_trace_create(const struct state *problem);
/* In any order of time. Refuses a node that the problem lacks. */
bool replay_trace_add(struct replay_trace *trace, const struct replay_line *line,
                      struct error *error);
/* After the last line. False if there was none. */
bool replay_trace_finish(struct replay_trace *trace);
void replay_trace_free(struct replay_trace *trace);

/*
 * Visits the files that the requests read, nearly always one each:
 * for (struct replay_read at = {.trace = trace}; replay_trace_next(&at);)
 */
struct replay_read {
    const struct replay_trace *trace;
    double time;
    uint32_t node, file;
    double bytes;

    size_t request; /* how many have been begun */
    uint32_t step, steps_left;
    double bytes_left;
};

bool replay_trace_next(struct replay_read *at);

#endif
