/* Both ends of the reload socket. The file's mode is its only access rule. */
#include "daemon/reloading.h"

#include <errno.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/log.h"
#include "base/memory.h"
#include "http/timer.h"

#define ACCEPT_PAUSE 1.0 /* seconds, for a daemon that is out of descriptors */

enum socket_action {
    SOCKET_BIND,
    SOCKET_CONNECT
};

/* A socket that is bound or connected to `path`, or -1 with errno set. */
static int open_socket(const char *path, int type, enum socket_action action)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = strlen(path);
    if (length == 0 || length >= sizeof address.sun_path) {
        errno = length ? ENAMETOOLONG : ENOENT;
        return -1;
    }
    memcpy(address.sun_path, path, length);
    int descriptor = socket(AF_UNIX, type | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return -1;
    const struct sockaddr *generic = (const struct sockaddr *)&address;
    int result = action == SOCKET_BIND ? bind(descriptor, generic, sizeof address)
                                       : connect(descriptor, generic, sizeof address);
    if (result == 0)
        return descriptor;
    int cause = errno;
    close(descriptor);
    errno = cause;
    return -1;
}

/*
 * Whether a killed daemon has left this socket. The probe has the wrong type, so a live daemon's
 * socket gives EPROTOTYPE and takes no request.
 */
static bool is_stale(const char *path)
{
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;
    int probe = open_socket(path, SOCK_DGRAM, SOCKET_CONNECT);
    if (probe < 0)
        return errno == ECONNREFUSED;
    close(probe);
    return false;
}

static void on_request(struct evconnlistener *listener, evutil_socket_t client,
                       struct sockaddr *address, int length, void *argument)
{
    (void)listener, (void)address, (void)length;
    const struct reloading *reloading = argument;
    char answer = (char)reloading->reload(reloading->argument);
    send(client, &answer, 1, MSG_NOSIGNAL); /* fails only if nobody waits for it */
    close(client);
}

static void on_accept_error(struct evconnlistener *listener, void *argument)
{
    const struct reloading *reloading = argument;
    log_warning("a request to reload has to wait: %s", strerror(errno));
    evconnlistener_disable(listener);
    timer_start(reloading->pause, ACCEPT_PAUSE);
}

static void on_pause_end(evutil_socket_t descriptor, short events, void *listener)
{
    (void)descriptor, (void)events;
    evconnlistener_enable(listener);
}

bool reloading_listen(struct reloading *reloading, struct event_base *base)
{
    const char *path = getenv(RELOADING_VARIABLE);
    if (!path || !*path)
        return true;
    if (is_stale(path))
        unlink(path);
    int descriptor = open_socket(path, SOCK_STREAM | SOCK_NONBLOCK, SOCKET_BIND);
    if (descriptor >= 0)
        reloading->path = memory_copy_text(path);
    /* Nobody can connect before it listens, so the mode is set in time. */
    if (descriptor >= 0 && chmod(path, S_IRUSR | S_IWUSR) == 0)
        reloading->listener =
            evconnlistener_new(base, on_request, reloading,
                               LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, -1, descriptor);
    if (!reloading->listener) {
        log_error(RELOADING_VARIABLE ": cannot listen on %s: %s", path, strerror(errno));
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    reloading->pause = evtimer_new(base, on_pause_end, reloading->listener);
    evconnlistener_set_error_cb(reloading->listener, on_accept_error);
    return true;
}

void reloading_close(struct reloading *reloading)
{
    if (reloading->path)
        unlink(reloading->path);
    free(reloading->path);
    if (reloading->pause)
        event_free(reloading->pause);
    if (reloading->listener)
        evconnlistener_free(reloading->listener);
    *reloading = (struct reloading){0};
}

bool reloading_request(const char *path)
{
    int descriptor = open_socket(path, SOCK_STREAM, SOCKET_CONNECT);
    if (descriptor < 0) {
        log_error("cannot reach a daemon at %s: %s", path, strerror(errno));
        return false;
    }
    char answer = 0;
    bool answered = read(descriptor, &answer, 1) == 1;
    close(descriptor);
    if (!answered)
        log_error("the daemon ended before it answered");
    else if (answer == RELOADING_STOPPING)
        log_error("the daemon is stopping, and does not reload");
    else if (answer != RELOADING_DONE)
        log_error("the daemon refused the new configuration; its log says why");
    return answer == RELOADING_DONE;
}
