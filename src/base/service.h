/* What a program tells the service manager. Without one, these do nothing. Main thread only. */
#ifndef GGAP_BASE_SERVICE_H
#define GGAP_BASE_SERVICE_H

/* `status` is one line for `systemctl status`. Also ends a reload, whether or not it worked. */
void service_report_ready(const char *status);
void service_report_reloading(void);
void service_report_stopping(void);

/* The seconds between calls of service_report_alive(), or 0 if no watchdog expects them. */
double service_watchdog_interval(void);
void service_report_alive(void);

#endif
