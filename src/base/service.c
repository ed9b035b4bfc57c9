/* Sends sd_notify() messages to systemd. */
#include "base/service.h"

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
