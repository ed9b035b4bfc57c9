/*
 * The log: one line on standard error for each call. Control characters are escaped, so users'
 * text can be passed as it is and cannot forge a line. A line starts with its level: a word, or
 * the priority that systemd's journal reads if that is where it goes. Any thread.
 */
#ifndef GGAP_BASE_LOG_H
#define GGAP_BASE_LOG_H

enum log_level {
    LOG_LEVEL_ERROR,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_INFO,
    LOG_LEVEL_DEBUG,
};

/* Lines less severe than `level` are dropped. It starts as LOG_LEVEL_INFO. */
void log_set_level(enum log_level level);
const char *log_level_name(enum log_level level);

void log_write(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_write(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_write(LOG_LEVEL_DEBUG, __VA_ARGS__)

#endif
