/* Reads the logs that a command line names, and shows progress and faults. Main thread only. */
#ifndef GGAP_CLI_LOG_FILES_H
#define GGAP_CLI_LOG_FILES_H

#include "base/command.h"
#include "import/log/log_reader.h"

struct log_consumer {
    /* False, with an error, ends the reading. */
    bool (*take)(void *context, const struct log_request *request, struct error *error);
    /*
     * Optional: the node of a log whose lines name none, lent until the next call; or NULL with an
     * error. It is asked at most once for a log. Without it, log_name_guess_node() decides.
     */
    const char *(*find_node)(void *context, const char *path, struct error *error);
    void *context;
};

/*
 * Reads each LOG or NODE=LOG in turn; every request has a node. Adds to `totals`, which borrow the
 * operands. Warns of unreadable and future lines. Reports a failure, which includes that there were
 * lines and none could be read.
 */
enum command_exit log_files_read(char **operands, const struct log_settings *settings,
                                 struct log_consumer consumer, struct log_totals *totals);

/* "Read 12 lines: 9 requests for 4 GB, 1 unreadable, 2 failed.", for the caller to free(). */
char *log_files_summarize(const struct log_totals *totals);

/* Members for an open JSON object: lines, requests, bytes, start, end, left_out and so on. */
void log_files_write_totals(const struct log_totals *totals, struct buffer *out);

#endif
