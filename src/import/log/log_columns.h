/* The fields that matter in a log, and the names that columns and keys have for them. Any thread.
 */
#ifndef GGAP_IMPORT_LOG_LOG_COLUMNS_H
#define GGAP_IMPORT_LOG_LOG_COLUMNS_H

#include "import/log/log_settings.h"

enum log_field {
    LOG_FIELD_TIME,
    LOG_FIELD_DATE, /* where the time has none */
    LOG_FIELD_NODE,
    /* What was asked for is the first of these four that a line has. */
    LOG_FIELD_CONTENT,
    LOG_FIELD_REQUEST, /* "GET /a HTTP/1.1" */
    LOG_FIELD_URL,
    LOG_FIELD_LABEL, /* as a content, under a name that may mean something else: "title" */
    LOG_FIELD_QUERY,
    LOG_FIELD_HOST,
    LOG_FIELD_BYTES,
    LOG_FIELD_STATUS,
    LOG_FIELD_METHOD,
    LOG_FIELD_CACHE,
    LOG_FIELD_AGENT,
    LOG_FIELD_NEIGHBOR, /* set if another cache asked */
    LOG_FIELD_COUNT,
};

struct log_meaning {
    enum log_field field;
    size_t rank; /* from 1, and the lowest of a field wins; 0 for an unknown name */
};

struct log_meaning log_columns_find(const struct log_settings *settings, const char *name);

/* Whether the user chose this name for its field. */
#define LOG_RANK_CHOSEN 1

/* NULL for a valid "FIELD=NAME", or else a phrase as base/units.h gives. */
const char *log_columns_check_choice(const char *text);

/* Whether the user chose a column for a field. */
bool log_columns_is_chosen(const struct log_settings *settings, enum log_field field);

/* Where a header has each field. Start from {0}. */
struct log_columns {
    size_t count;
    size_t ranks[LOG_FIELD_COUNT], places[LOG_FIELD_COUNT];
};

/* Adds the next column. Returns its field if it is now the best for that, or LOG_FIELD_COUNT. */
enum log_field log_columns_add(struct log_columns *columns, struct log_meaning meaning);

/*
 * How many are lacking of the three that a request needs: a time, a target and bytes. `name` is
 * then the first of them, as --column takes it.
 */
int log_columns_count_lacking(const struct log_columns *columns, const char **name);

/* Picks a row's fields. False if it is too short to have all. */
bool log_columns_pick(const struct log_columns *columns, char **cells, size_t count,
                      char *fields[LOG_FIELD_COUNT]);

#endif
