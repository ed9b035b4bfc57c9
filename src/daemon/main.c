/* ggapd: builds the parts in order, runs the loop until a signal, and takes them down again. */
#include <errno.h>
#include <event2/event.h>
#include <inttypes.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "api/reply_cache.h"
#include "api/route_feed.h"
#include "base/memory.h"
#include "base/service.h"
#include "base/text.h"
#include "daemon/config.h"
#include "daemon/guard.h"
#include "daemon/push_dispatch.h"
#include "daemon/reloading.h"
#include "daemon/supervisor.h"

#define REQUEST_THREADS 4
#define STOP_GRACE 5.0 /* seconds for replies that are under way */

static const int handled_signals[] = {SIGTERM, SIGINT, SIGHUP};

struct daemon {
    int argc;
    char **argv;
    struct config config;
    struct event_base *base;
    struct event *signals[ARRAY_LENGTH(handled_signals)];
    struct event *watchdog;
    struct reloading reloading;
    struct journal *journal;
    struct cluster *cluster;
    struct planner *planner;
    struct liveness *liveness;
    struct push_dispatch dispatch;
    struct api api;
    struct guard guard;
    struct http_server *server;
    bool stopping;
};

static void prepare_process(void)
{
    /* Both would end the process where a failed write is the better answer. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* Every long poll and every push takes a descriptor. */
    service_raise_file_limit();
    json_object_seed(0);
    memory_keep_freed(128);
}

static void end_loop(void *argument)
{
    event_base_loopbreak(((struct daemon *)argument)->base);
}

static struct planner_settings planner_settings_of(const struct config *config)
{
    return (struct planner_settings){.solver = config->solver,
                                     .settle = config->settle,
                                     .max_delay = config->max_delay,
                                     .max_fill = config->max_fill,
                                     .idle = config->idle};
}

/* Nothing here can fail, so a reload is never half done. */
static void apply_config(struct daemon *daemon)
{
    const struct config *config = &daemon->config;
    struct planner_settings planning = planner_settings_of(config);
    planner_configure(daemon->planner, &planning);
    liveness_configure(daemon->liveness, &config->nodes);
    delivery_configure(daemon->dispatch.delivery, &config->push);
    daemon->api.limits.json = config->api_limits.json;
    daemon->api.limits.polls = config->api_limits.polls;
    daemon->api.limits.writes = config->api_limits.writes;
    daemon->api.limits.drop = config->api_limits.drop;
    daemon->api.untrusted_serve_viewers = config->untrusted_serve_viewers;
    daemon->api.demand_interval = config->demand_interval;
    daemon->api.change_log = config->change_log;
    route_feed_note_settings(daemon->api.route_feed);
    guard_swap(&daemon->guard, daemon->server, config);
    log_set_level(config->log_level);
}

static enum reloading_outcome reload(void *argument)
{
    struct daemon *daemon = argument;
    if (daemon->stopping)
        return RELOADING_STOPPING;
    service_report_reloading();
    struct config fresh;
    if (!config_reload(&fresh, daemon->argc, daemon->argv, &daemon->config) ||
        !guard_accepts(&daemon->guard, daemon->server, &fresh)) {
        config_clear(&fresh);
        log_error("the reload failed, and the old configuration stays");
        service_report_ready("serving with the old configuration: the last reload failed");
        return RELOADING_REFUSED;
    }
    struct config replaced = daemon->config;
    daemon->config = fresh;
    apply_config(daemon);
    config_clear(&replaced);
    log_info("the configuration is reloaded");
    service_report_ready("serving");
    return RELOADING_DONE;
}

static void on_signal(evutil_socket_t number, short events, void *argument)
{
    (void)events;
    struct daemon *daemon = argument;
    if (number == SIGHUP) {
        reload(daemon);
    } else if (daemon->stopping) {
        end_loop(daemon);
    } else {
        log_info("stopping on SIG%s", number == SIGINT ? "INT" : "TERM");
        daemon->stopping = true;
        service_report_stopping();
        planner_stop(daemon->planner);
        api_stop(&daemon->api);
        http_server_stop(daemon->server, STOP_GRACE, end_loop, daemon);
    }
}

/*
 * This daemon's name in the cluster, for the caller to free. Port 0 would not tell daemons apart,
 * so the process id replaces it.
 */
static char *choose_name(const struct config *config)
{
    if (strcmp(config->cluster.name, "auto") != 0)
        return memory_copy_text(config->cluster.name);
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    text_make_printable(host);
    const char *port = strrchr(config->listen, ':');
    return strcmp(port, ":0") == 0 ? memory_format("%s/%ld", host, (long)getpid())
                                   : memory_format("%s%s", host, port);
}

static bool start_planning(struct daemon *daemon)
{
    const struct config *config = &daemon->config;
    daemon->journal = journal_open(daemon->base, config->state);
    if (!daemon->journal)
        return false;
    const struct state *state = journal_ledger(daemon->journal)->state;
    log_info("revision %" PRId64 ": %zu nodes, %zu contents", state->revision,
             tree_count(&state->nodes), tree_count(&state->contents));
    struct planner_settings settings = planner_settings_of(config);
    struct cluster_settings membership = {choose_name(config), config->cluster.lease};
    daemon->cluster = cluster_create(daemon->base, daemon->journal, config->state, &membership);
    free(membership.name);
    if (!daemon->cluster)
        return false;
    daemon->liveness =
        liveness_create(daemon->base, daemon->journal, daemon->cluster, &config->nodes);
    daemon->planner = planner_create(daemon->base, daemon->journal, daemon->cluster, &settings);
    return daemon->planner && push_dispatch_start(&daemon->dispatch, daemon->base, daemon->journal,
                                                  daemon->cluster, &config->push);
}

static bool start_serving(struct daemon *daemon)
{
    daemon->api = (struct api){
        .journal = daemon->journal,
        .cluster = daemon->cluster,
        .planner = daemon->planner,
        .liveness = daemon->liveness,
        .delivery = daemon->dispatch.delivery,
        .workers = workers_create(daemon->base, REQUEST_THREADS),
        .dry_runs = workers_create(daemon->base, 1),
        .route_feed = route_feed_create(&daemon->api, daemon->base),
        .limits = daemon->config.api_limits,
        .untrusted_serve_viewers = daemon->config.untrusted_serve_viewers,
        .demand_interval = daemon->config.demand_interval,
        .change_log = daemon->config.change_log,
    };
    if (!daemon->api.workers || !daemon->api.dry_runs || !daemon->api.route_feed) {
        log_error("cannot start the API's threads: %s", strerror(errno));
        return false;
    }
    struct http_server_settings settings = {.body_limit = daemon->config.body_limit};
    settings.limits = daemon->config.http_limits;
    api_start(&daemon->api, daemon->base, &settings);
    guard_start(&daemon->guard, &daemon->config, &settings);
    daemon->server = http_server_create(daemon->base, &settings);
    daemon->api.server = daemon->server;
    return supervisor_listen(daemon->server, daemon->config.listen) &&
           guard_accepts(&daemon->guard, daemon->server, &daemon->config);
}

/*
 * Batches changes to epoll: evhttp turns reading and writing on and off six times a request, and
 * batching leaves two system calls. epoll may then be told to drop a descriptor that was closed and
 * reused by another thread. That is harmless, as only the loop adds any, but ThreadSanitizer would
 * report it as a race.
 */
static struct event_base *create_loop(void)
{
    struct event_config *settings = event_config_new();
#ifndef __SANITIZE_THREAD__
    event_config_set_flag(settings, EVENT_BASE_FLAG_EPOLL_USE_CHANGELIST);
#endif
    struct event_base *base = event_base_new_with_config(settings);
    event_config_free(settings);
    return base;
}

static bool run(struct daemon *daemon)
{
    log_set_level(daemon->config.log_level);
    prepare_process();
    daemon->base = create_loop();
    if (!daemon->base) {
        log_error("cannot create the event loop");
        return false;
    }
    /* A signal or a request to reload during the start is kept until the loop runs. */
    for (size_t i = 0; i < ARRAY_LENGTH(handled_signals); i++) {
        daemon->signals[i] = evsignal_new(daemon->base, handled_signals[i], on_signal, daemon);
        evsignal_add(daemon->signals[i], NULL);
    }
    daemon->reloading = (struct reloading){.reload = reload, .argument = daemon};
    if (!reloading_listen(&daemon->reloading, daemon->base) || !start_planning(daemon) ||
        !start_serving(daemon))
        return false;
    journal_upgrade(daemon->journal);
    daemon->watchdog = supervisor_start_watchdog(daemon->base);
    service_report_ready("serving");
    return event_base_dispatch(daemon->base) == 0;
}

/* Frees each part before those that it hands work to. */
static void tear_down(struct daemon *daemon)
{
    reloading_close(&daemon->reloading);
    cluster_stop(daemon->cluster);
    http_server_free(daemon->server);
    guard_clear(&daemon->guard);
    api_stop(&daemon->api);
    route_feed_free(daemon->api.route_feed);
    daemon->api.route_feed = NULL; /* commits may yet be made */
    workers_free(daemon->api.workers);
    workers_free(daemon->api.dry_runs);
    reply_cache_clear(&daemon->api);
    request_stats_clear(&daemon->api.request_stats);
    planner_free(daemon->planner);
    push_dispatch_finish(&daemon->dispatch);
    liveness_free(daemon->liveness);
    journal_close(daemon->journal);
    cluster_free(daemon->cluster);
    timeline_clear(&daemon->api.timeline);
    for (size_t i = 0; i < ARRAY_LENGTH(handled_signals); i++)
        if (daemon->signals[i])
            event_free(daemon->signals[i]);
    if (daemon->watchdog)
        event_free(daemon->watchdog);
    if (daemon->base)
        event_base_free(daemon->base);
    config_clear(&daemon->config);
}

int main(int argc, char **argv)
{
    struct daemon daemon = {.argc = argc, .argv = argv};
    enum config_outcome outcome = config_load(&daemon.config, argc, argv);
    int status = outcome == CONFIG_INVALID ? 2 : 0;
    if (outcome == CONFIG_RUN && !run(&daemon))
        status = 1;
    if (outcome == CONFIG_RELOAD && !reloading_request(daemon.config.reload_socket))
        status = 1;
    tear_down(&daemon);
    return status;
}
