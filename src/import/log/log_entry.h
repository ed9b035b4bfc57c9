/* Makes a request from the fields of a line, or says why it is none. One thread. */
#ifndef GGAP_IMPORT_LOG_LOG_ENTRY_H
#define GGAP_IMPORT_LOG_LOG_ENTRY_H

#include "base/buffer.h"
#include "import/log/log_columns.h"
#include "import/log/log_reader.h"

/* Serves line after line. Start with only `settings` and `clock` set. */
struct log_entry {
    char *fields[LOG_FIELD_COUNT]; /* unescaped; NULL if the log lacks it, else perhaps "" or "-" */
    struct error fault;            /* of an unreadable line; only its detail counts */

    const struct log_settings *settings;
    struct log_clock clock;
    bool has_guessed_code_page;
    struct buffer time, pattern, node, content, path;
};

/* `bytes` is set for every fate but LOG_FATE_UNREADABLE, and the rest for a request. */
enum log_fate log_entry_judge(struct log_entry *entry, struct log_request *request);
void log_entry_clear(struct log_entry *entry);

/* Sets the fault, such as: the time "x" is not a time. Returns false. */
bool log_entry_refuse(struct log_entry *entry, const char *noun, const char *value,
                      const char *phrase);

#endif
