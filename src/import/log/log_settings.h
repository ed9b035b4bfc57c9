/* What a user may say about logs. Start from {0}; the texts are borrowed. Any thread. */
#ifndef GGAP_IMPORT_LOG_LOG_SETTINGS_H
#define GGAP_IMPORT_LOG_LOG_SETTINGS_H

#include <stddef.h>

#include "import/log/log_time.h"

#define LOG_MAX_CHOICES 256

/* The values of an option that may be repeated. */
struct log_choices {
    const char *texts[LOG_MAX_CHOICES];
    size_t count;
};

struct log_settings {
    const char *format; /* as log_reader_name_format() gives it; NULL tells each by its content */
    const char *node;   /* of every request, whatever its line says */
    struct log_choices renames;    /* "PATTERN=NODE", for the nodes that lines name */
    struct log_choices columns;    /* "FIELD=NAME", as log_columns_check_choice() accepts */
    struct log_choices parameters; /* the names of the query parameters to keep */
    struct log_choices hosts;      /* patterns; with any, other hosts are left out */
    bool keeps_hosts;              /* give a URL, not a path, where a line names its host */
    struct log_calendar calendar;
    double since, until; /* take the times from the one and before the other; 0 is no limit */
    double now;          /* the future is after both this and the clock; 0 is no limit */
};

#endif
