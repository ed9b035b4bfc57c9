/* A program as a service. Without a service manager, reports do nothing. Main thread only. */
#ifndef GGAP_BASE_SERVICE_H
#define GGAP_BASE_SERVICE_H

#include <stddef.h>

/* `status` is one line for `systemctl status`. Also ends a reload, whether or not it worked. */
void service_report_ready(const char *status);
void service_report_reloading(void);
void service_report_stopping(void);

/* The seconds between calls of service_report_alive(), or 0 if no watchdog expects them. */
double service_watchdog_interval(void);
void service_report_alive(void);

/* Raises the limit on open files as far as it goes, and returns it. */
size_t service_raise_file_limit(void);

#endif
