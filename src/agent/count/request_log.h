/*
 * The files in which nginx logs viewers' requests for the agent. Each line is read once, also
 * across restarts. One thread at a time, while the directory is locked.
 */
#ifndef GGAP_AGENT_COUNT_REQUEST_LOG_H
#define GGAP_AGENT_COUNT_REQUEST_LOG_H

#include "base/text.h"

#define REQUEST_LOG_FOLDER "index.log"

/* Set `state`; the rest starts as zero. `now` is always the wall clock. */
struct request_log {
    int state;          /* the agent's state folder; borrowed */
    long long prepared; /* the period in which files were last made */
    bool has_warned;
};

/* Makes the files for the next five minutes. Unless a period has begun, it costs nothing. */
void request_log_prepare(struct request_log *log, double now);

/* Hands over each new line, without its break, and deletes the files that are done with. */
void request_log_read(struct request_log *log, double now,
                      void (*take)(struct text line, void *context), void *context);

#endif
