/* Starts the agent's threads, runs its periodic tick, and stops on a signal. */
#include "agent/agent.h"

#include <curl/curl.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>

#include "agent/channel.h"
#include "agent/count/meter.h"
#include "agent/fill/disk.h"
#include "agent/fill/fetcher.h"
#include "agent/poller.h"
#include "agent/reporter.h"
#include "agent/serve/route_poller.h"
#include "agent/serve/serving.h"
#include "agent/traffic_sender.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/service.h"

#define KEPT_MEGABYTES 4
#define TICK_NANOSECONDS 200000000L

struct threads {
    pthread_t *started;
    size_t count;
    int failure; /* an errno */
};

static void start_thread(struct threads *threads, void *(*function)(void *), void *argument)
{
    if (!threads->failure)
        threads->failure =
            pthread_create(&threads->started[threads->count], NULL, function, argument);
    if (!threads->failure)
        threads->count++;
}

static void tick_until_stopped(struct link *link, struct serving *serving,
                               const sigset_t *stop_signals)
{
    const struct timespec tick = {.tv_nsec = TICK_NANOSECONDS};
    double interval = service_watchdog_interval();
    double due = 0;
    /* Ready at once: the stored files can be served even while the daemon is unreachable. */
    service_report_ready("running");
    while (!link->refused && sigtimedwait(stop_signals, NULL, &tick) < 0) {
        if (cache_tick(link->cache) && interval > 0 && clock_monotonic() >= due &&
            serving_has_progressed(serving)) {
            service_report_alive();
            due = clock_monotonic() + interval;
        }
    }
    service_report_stopping();
}

static enum command_exit run_threads(const struct agent_settings *given, struct cache *cache,
                                     const sigset_t *stop_signals)
{
    atomic_uint choice = 0;
    struct agent_settings settings = *given;
    settings.remote.choice = &choice;
    settings.remote.patience = reporter_get_patience(given);
    struct link link = {.settings = &settings, .cache = cache};
    link.routes = routes_create(settings.node, settings.origin);
    struct meter *meter = meter_create();
    link.traffic = traffic_sender_create(&settings, cache_get_disk(cache)->state, meter,
                                         reporter_get_heartbeat(&settings));
    struct throttle throttle = {.rate = (double)settings.rate};
    struct fetcher fetcher = {&settings, cache,          &throttle,
                              meter,     &link.stopping, .is_spare = false};
    struct fetcher spare = {&settings, cache, &throttle, meter, &link.stopping, .is_spare = true};
    unsigned fetchers = settings.parallel + CACHE_SPARE_FETCHERS;
    struct threads threads = {.started = memory_allocate(fetchers + 3, sizeof(pthread_t))};
    /* First, so that a node which has registered also answers. */
    struct serving *serving = serving_start(&(struct dispatcher_setup){
        &settings, cache, link.routes, meter, service_raise_file_limit()});
    start_thread(&threads, poller_run, &link);
    start_thread(&threads, reporter_run, &link);
    start_thread(&threads, route_poller_run, &link);
    for (unsigned i = 0; i < fetchers; i++)
        start_thread(&threads, fetcher_run, i < settings.parallel ? &fetcher : &spare);
    if (!threads.failure)
        tick_until_stopped(&link, serving, stop_signals);

    serving_stop(serving);
    link.stopping = true;
    cache_stop(cache);
    for (size_t i = 0; i < threads.count; i++)
        pthread_join(threads.started[i], NULL);
    free(threads.started);
    traffic_sender_finish(link.traffic);
    meter_free(meter);
    routes_free(link.routes);
    if (threads.failure)
        return command_fail(COMMAND_FAILED, "cannot start a thread: %s", strerror(threads.failure));
    log_info("stopped");
    return link.refused ? COMMAND_BAD_INPUT : COMMAND_DONE;
}

enum command_exit agent_run(const struct agent_settings *settings)
{
    sigset_t stop_signals;
    sigemptyset(&stop_signals);
    sigaddset(&stop_signals, SIGTERM);
    sigaddset(&stop_signals, SIGINT);
    pthread_sigmask(SIG_BLOCK, &stop_signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    struct error error;
    struct cache *cache = cache_open(settings, &error);
    if (!cache)
        return command_fail(COMMAND_FAILED, "%s: %s", settings->directory, error.detail);
    memory_keep_freed(KEPT_MEGABYTES);
    /* Neither library's start-up should race between threads. */
    curl_global_init(CURL_GLOBAL_DEFAULT);
    json_object_seed(0);
    enum command_exit status = run_threads(settings, cache, &stop_signals);
    curl_global_cleanup();
    cache_close(cache);
    return status;
}
