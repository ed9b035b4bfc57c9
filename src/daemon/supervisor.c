/* Pings systemd's watchdog, and takes the sockets of socket activation. */
#include "daemon/supervisor.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/log.h"
#include "base/service.h"
#include "http/timer.h"

static void on_watchdog(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events, (void)argument;
    service_report_alive();
}

struct event *supervisor_start_watchdog(struct event_base *base)
{
    double interval = service_watchdog_interval();
    if (interval <= 0)
        return NULL;
    struct event *watchdog = event_new(base, -1, EV_PERSIST, on_watchdog, NULL);
    timer_start(watchdog, interval);
    return watchdog;
}

bool supervisor_listen(struct http_server *server, const char *address)
{
    int count = sd_listen_fds(true);
    if (count < 0) {
        log_error("cannot take the sockets of LISTEN_FDS: %s", strerror(-count));
        return false;
    }
    if (count == 0)
        return http_server_listen(server, address) >= 0;
    log_info("the sockets are inherited, so the option listen is not used");
    for (int i = 0; i < count; i++)
        if (http_server_adopt(server, SD_LISTEN_FDS_START + i) < 0)
            return false;
    return true;
}
