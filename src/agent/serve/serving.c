/* One event loop, with evhttp on the Unix socket. Other threads only set and read flags. */
#include "agent/serve/serving.h"

#include <errno.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "agent/fill/location.h"
#include "agent/serve/listener.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "http/timer.h"

#define TICK_SECONDS 0.2
#define STOPPING_TICK_SECONDS 0.01
#define GRACE_SECONDS 1.0
#define REQUEST_SECONDS 10
#define HEAD_LIMIT 131072

struct serving {
    struct dispatcher_setup setup;
    struct listener listener;
    pthread_t thread;
    int stop_signal; /* an eventfd */
    atomic_bool has_turned;

    /* The rest is the thread's own, once that runs. */
    struct event_base *base;
    struct dispatcher *dispatcher;
    struct evconnlistener *acceptor;
    struct event *tick;
    double stop_by; /* 0 until it stops */
};

/* Out of descriptors, the socket stays readable and the loop would spin. The tick resumes it. */
static void on_accept_error(struct evconnlistener *acceptor, void *argument)
{
    (void)argument;
    log_debug("cannot accept nginx's connections for now: %s", strerror(errno));
    evconnlistener_disable(acceptor);
}

static void on_tick(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct serving *serving = argument;
    serving->has_turned = true;
    evconnlistener_enable(serving->acceptor);
    if (serving->stop_by == 0)
        dispatcher_tick(serving->dispatcher);
    else if (dispatcher_is_idle(serving->dispatcher) || clock_monotonic() >= serving->stop_by)
        event_base_loopbreak(serving->base);
}

static void on_stop(evutil_socket_t descriptor, short events, void *argument)
{
    (void)descriptor, (void)events;
    struct serving *serving = argument;
    serving->stop_by = clock_monotonic() + GRACE_SECONDS;
    timer_start(serving->tick, STOPPING_TICK_SECONDS);
}

static struct evhttp *create_server(struct serving *serving)
{
    struct evhttp *http = evhttp_new(serving->base);
    evhttp_set_timeout(http, REQUEST_SECONDS);
    evhttp_set_max_headers_size(http, HEAD_LIMIT);
    /* A GET's body means nothing, but nginx passes one on. */
    evhttp_set_max_body_size(http, HEAD_LIMIT);
    evhttp_set_allowed_methods(http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_gencb(http, dispatcher_answer, serving->dispatcher);
    serving->acceptor = evconnlistener_new(serving->base, NULL, NULL, LEV_OPT_CLOSE_ON_EXEC, 0,
                                           serving->listener.descriptor);
    evhttp_bind_listener(http, serving->acceptor);
    evconnlistener_set_error_cb(serving->acceptor, on_accept_error);
    return http;
}

static void *run(void *argument)
{
    struct serving *serving = argument;
    serving->dispatcher = dispatcher_create(serving->base, &serving->setup);
    struct evhttp *http = create_server(serving);
    struct event *stop = event_new(serving->base, serving->stop_signal, EV_READ, on_stop, serving);
    event_add(stop, NULL);
    serving->tick = event_new(serving->base, -1, EV_PERSIST, on_tick, serving);
    timer_start(serving->tick, TICK_SECONDS);

    event_base_dispatch(serving->base);

    event_free(stop);
    event_free(serving->tick);
    evhttp_free(http);
    /* A stream with a deferred callback is released only after that has run. */
    event_base_loop(serving->base, EVLOOP_NONBLOCK);
    dispatcher_free(serving->dispatcher);
    return NULL;
}

static void free_serving(struct serving *serving)
{
    listener_close(&serving->listener);
    if (serving->stop_signal >= 0)
        close(serving->stop_signal);
    if (serving->base)
        event_base_free(serving->base);
    free(serving);
}

static struct serving *give_up(const struct dispatcher_setup *setup, int cause)
{
    log_warning("cannot listen on %s/" LOCATION_STATE "/" LISTENER_NAME
                ": %s; nginx will send every miss to the origin",
                setup->settings->directory, strerror(cause));
    return NULL;
}

struct serving *serving_start(const struct dispatcher_setup *setup)
{
    struct listener listener;
    if (!listener_open(&listener, setup->settings->directory))
        return give_up(setup, errno);
    struct serving *serving = memory_allocate(1, sizeof *serving);
    serving->setup = *setup;
    serving->listener = listener;
    serving->has_turned = true;
    serving->stop_signal = eventfd(0, EFD_CLOEXEC);
    serving->base = event_base_new();
    int cause = serving->stop_signal < 0 || !serving->base
                    ? EMFILE
                    : pthread_create(&serving->thread, NULL, run, serving);
    if (!cause)
        return serving;
    free_serving(serving);
    return give_up(setup, cause);
}

bool serving_has_progressed(struct serving *serving)
{
    return !serving || atomic_exchange(&serving->has_turned, false);
}

void serving_stop(struct serving *serving)
{
    if (!serving)
        return;
    listener_unlink(&serving->listener);
    eventfd_write(serving->stop_signal, 1);
    pthread_join(serving->thread, NULL);
    free_serving(serving);
}
