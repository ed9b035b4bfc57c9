/* Sends sd_notify() messages to systemd. */
#include "base/service.h"

#include <sys/resource.h>
#include <systemd/sd-daemon.h>

void service_report_ready(const char *status)
{
    sd_notifyf(0, "READY=1\nSTATUS=%s", status);
}

void service_report_reloading(void)
{
    sd_notify(0, "RELOADING=1");
}

void service_report_stopping(void)
{
    sd_notify(0, "STOPPING=1\nSTATUS=stopping");
}

double service_watchdog_interval(void)
{
    uint64_t microseconds = 0;
    return sd_watchdog_enabled(0, &microseconds) > 0 ? (double)microseconds / 1e6 / 2 : 0;
}

void service_report_alive(void)
{
    sd_notify(0, "WATCHDOG=1");
}

size_t service_raise_file_limit(void)
{
    struct rlimit files = {.rlim_cur = 1024, .rlim_max = 1024};
    getrlimit(RLIMIT_NOFILE, &files);
    struct rlimit raised = {.rlim_cur = files.rlim_max, .rlim_max = files.rlim_max};
    return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : files.rlim_cur;
}
