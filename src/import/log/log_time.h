/* Times as logs and spreadsheets write them. Any thread. */
#ifndef GGAP_IMPORT_LOG_LOG_TIME_H
#define GGAP_IMPORT_LOG_LOG_TIME_H

#include <stdbool.h>
#include <stdint.h>

enum log_date_order {
    LOG_DATE_ORDER_UNKNOWN,
    LOG_DATE_ORDER_DAY_FIRST,
    LOG_DATE_ORDER_MONTH_FIRST,
};

/* For times that do not say it themselves. {0} is UTC. */
struct log_calendar {
    bool is_local; /* the process's time zone, with its summer time */
    int offset;    /* otherwise: seconds east of UTC */
    enum log_date_order order;
};

/* What earlier times of a file have shown. Start with only the calendar set. */
struct log_clock {
    struct log_calendar calendar;
    double last;       /* settles the hour that comes twice when summer time ends */
    int64_t quarter;   /* the local quarter of an hour that `offsets` are for, plus 1 */
    long offsets[2];   /* of its first and its last occurrence */
    bool is_ambiguous; /* the last time could be read in two ways, and so could the rest */
};

/* Gives seconds since 1970. Returns NULL, or a phrase as base/units.h does. */
const char *log_time_read(struct log_clock *clock, const char *text, double *time);

/* A whole text such as "Z", "UTC", "+0200", "-05:30" or "GMT+2", in seconds east of UTC. */
bool log_time_read_offset(const char *text, int *offset);

struct log_time_text {
    char text[32];
};

/* "2025-12-21 10:00:00", in UTC. */
struct log_time_text log_time_format(double time);

#endif
