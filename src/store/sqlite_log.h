/*
 * SQLite takes the first bad frame of a write-ahead log for the end that a crash left, and silently
 * drops the rest. This tells damage from a crash. Any thread.
 */
#ifndef GGAP_STORE_SQLITE_LOG_H
#define GGAP_STORE_SQLITE_LOG_H

#include <stdbool.h>
#include <stdio.h>

/* Whether recovery would drop a commit that had finished. Reads the log from its start. */
bool sqlite_log_is_damaged(FILE *log);

#endif
