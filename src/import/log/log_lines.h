/* The lines of a stream, whichever way they end. Start with only `stream` set. One thread. */
#ifndef GGAP_IMPORT_LOG_LOG_LINES_H
#define GGAP_IMPORT_LOG_LOG_LINES_H

#include "base/text.h"
#include "import/log/log_stream.h"

#define LOG_LONGEST_LINE 1000000

struct log_lines {
    struct log_stream *stream;
    struct buffer window;
    size_t next;     /* in the window */
    uint64_t number; /* of the last line that was given */
    char line_end;   /* 0 until it is known */
    bool has_ended;
    struct error ending; /* as log_stream_read() left it */
};

struct log_line {
    struct text text;  /* without its end or a byte-order mark; lent until the next call */
    const char *fault; /* NULL, or why it is not whole */
};

/* False at the end. */
bool log_lines_next(struct log_lines *lines, struct log_line *line);

/*
 * If the last line is open, adds the few lines after it that close it. If they do not, nothing
 * changes, so that a stray quote costs one line.
 */
void log_lines_join(struct log_lines *lines, struct log_line *line,
                    bool (*is_open)(struct text text, char separator), char separator);

#endif
