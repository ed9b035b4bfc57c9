/*
 * SQLite takes the first bad frame of a write-ahead log for the end that a crash left, and silently
 * drops the rest. This tells damage from a crash. Any thread.
 */
#ifndef GGAP_STORE_SQLITE_LOG_H
#define GGAP_STORE_SQLITE_LOG_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* What recovery would make of a log. */
struct sqlite_log {
    bool is_damaged;       /* it would drop a commit that had finished */
    uint64_t frames, size; /* of the commits that it would keep; the size in bytes */
};

/* Reads the log from its start. */
struct sqlite_log sqlite_log_scan(FILE *file);

#endif
