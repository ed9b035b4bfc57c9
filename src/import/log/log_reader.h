/*
 * Reads access logs as a stream, in bounded memory, and gives the requests of viewers in the order
 * of their lines, which need not be that of time. Formats, gzip and encodings are told by content;
 * docs/logs.md has the rules. A request carries nothing about its viewer. One thread for a reader
 * and its totals.
 */
#ifndef GGAP_IMPORT_LOG_LOG_READER_H
#define GGAP_IMPORT_LOG_LOG_READER_H

#include <stdint.h>

#include "base/error.h"
#include "import/log/log_settings.h"

enum log_source {
    LOG_SOURCE_UNKNOWN,
    LOG_SOURCE_LOCAL,
    LOG_SOURCE_NEIGHBOR,
    LOG_SOURCE_ORIGIN,
    LOG_SOURCE_COUNT,
};

/* Its texts last until the next request is read. Exactly one of `content` and `path` is set. */
struct log_request {
    double time;         /* seconds since 1970 */
    const char *node;    /* a valid id, or NULL if neither the line nor the settings name one */
    const char *content; /* a valid id */
    /* In ASCII: a path, or with `keeps_hosts` perhaps a URL. Its query has only kept parameters. */
    const char *path;
    int64_t bytes;   /* sent to the viewer; above 0 */
    bool is_partial; /* a 206, so the file may be larger */
    enum log_source source;
};

/* What became of a line. Empty lines, comments and headers are not counted. */
enum log_fate {
    LOG_FATE_REQUEST,
    LOG_FATE_UNREADABLE,
    LOG_FATE_ERROR,      /* a status of 400 or more */
    LOG_FATE_METHOD,     /* not a GET */
    LOG_FATE_EMPTY,      /* a redirect, a 304 or no bytes */
    LOG_FATE_NEIGHBOR,   /* another cache asked */
    LOG_FATE_UNSELECTED, /* by `since`, `until` or `host` */
    LOG_FATE_FUTURE,     /* after `now` */
    LOG_FATE_COUNT,
};

struct log_place {
    const char *path; /* as given to the reader; NULL if there is none */
    uint64_t line;
};

/* Of any number of logs. Start from {0}. */
struct log_totals {
    uint64_t lines[LOG_FATE_COUNT];
    double bytes[LOG_FATE_COUNT]; /* that those lines say were sent */
    double start, end;            /* of the earliest and the latest request */
    struct log_place first_unreadable, first_future;
    char cause[300]; /* of the first unreadable line */
};

/* The lines of every fate. */
uint64_t log_reader_count_lines(const struct log_totals *totals);

struct log_listener {
    /* Optional: about a whole file, such as that its gzip is cut short. */
    void (*warn)(void *context, const char *path, const char *message);
    /* Optional: now and then, with the bytes of the file as stored that have been read. */
    void (*advance)(void *context, uint64_t position);
    void *context;
};

struct log_reader;

/* Borrows its arguments. "-" is standard input. NULL, with an error, if it cannot be opened. */
struct log_reader *log_reader_open(const char *path, const struct log_settings *settings,
                                   struct log_listener listener, struct log_totals *totals,
                                   struct error *error);
/* The same for a descriptor, which the reader closes. */
struct log_reader *log_reader_adopt(int descriptor, const char *path,
                                    const struct log_settings *settings,
                                    struct log_listener listener, struct log_totals *totals);
void log_reader_close(struct log_reader *reader);

/*
 * False at the end, where the error's kind is ERROR_NONE, and if reading cannot go on. A line that
 * is unreadable or left out is only counted.
 */
bool log_reader_next(struct log_reader *reader, struct log_request *request, struct error *error);

/* The names of the formats, from 0; NULL past the last. */
const char *log_reader_name_format(size_t index);

#endif
