/*
 * A format of logs. It only finds the fields of a line; log_entry.h judges them, by the same rules
 * for all. One thread.
 */
#ifndef GGAP_IMPORT_LOG_LOG_FORMAT_H
#define GGAP_IMPORT_LOG_LOG_FORMAT_H

#include "import/log/log_entry.h"
#include "import/log/log_lines.h"

enum log_split {
    LOG_SPLIT_ENTRY,
    LOG_SPLIT_HEADER,  /* of this format, and no request */
    LOG_SPLIT_DAMAGED, /* of this format, it seems; the entry has the cause */
    LOG_SPLIT_FOREIGN, /* not of this format */
};

struct log_format {
    const char *name;
    const char *shape; /* to follow "it is not " */
    size_t state_size; /* for what headers have said; starts zeroed for each file */
    /* Cuts up `line`, and points the entry's fields into it or into the state. */
    enum log_split (*split)(void *state, const struct log_settings *settings, char *line,
                            struct log_entry *entry);
    /* Optional: lets a record run over several lines. */
    void (*join)(const void *state, struct log_lines *lines, struct log_line *line);
    void (*clear)(void *state); /* optional */
};

extern const struct log_format log_common_format;
extern const struct log_format log_csv_format;
extern const struct log_format log_json_format;
extern const struct log_format log_squid_format;
extern const struct log_format log_w3c_format;

#endif
