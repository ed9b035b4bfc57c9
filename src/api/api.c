/* The route table, and the hooks that connect it to the server and the journal. */
#include "api/handlers.h"
#include "base/invariant.h"

#include "api/access.h"
#include "api/intake.h"
#include "api/poll.h"
#include "api/reply_cache.h"
#include "api/route_feed.h"
#include "base/memory.h"

static const struct http_route routes[] = {
    {HTTP_GET, "/v1/nodes/{id}/plan", api_get_plan, "wait", ACCESS_NODE_READ},
    {HTTP_GET, "/v1/nodes/{id}/routes", api_get_routes, "wait", ACCESS_NODE_READ},
    {HTTP_POST, "/v1/nodes/{id}/report", api_post_report, NULL, ACCESS_NODE_WRITE},
    {HTTP_GET, "/v1/nodes/{id}/status", api_get_node_status, NULL, ACCESS_NODE_READ},
    {HTTP_POST, "/v1/nodes/{id}/readmit", api_readmit_node, NULL, ACCESS_ADMIN},
    {HTTP_POST, "/v1/updates", api_post_updates, "dry_run force max_drop max_drop_share",
     ACCESS_UPDATE},
    {HTTP_POST, "/v1/traffic", api_post_traffic, "renew", ACCESS_UPDATE},
    {HTTP_GET, "/v1/nodes", api_list_nodes, "limit after", ACCESS_LISTING},
    {HTTP_GET, "/v1/nodes/{id}", api_get_node, NULL, ACCESS_NODE_READ},
    {HTTP_PUT, "/v1/nodes/{id}", api_put_node, "dry_run force max_drop max_drop_share",
     ACCESS_NODE_WRITE},
    {HTTP_PATCH, "/v1/nodes/{id}", api_patch_node, "dry_run force max_drop max_drop_share",
     ACCESS_NODE_WRITE},
    {HTTP_DELETE, "/v1/nodes/{id}", api_delete_node, "dry_run force max_drop max_drop_share",
     ACCESS_NODE_REMOVE},
    {HTTP_GET, "/v1/contents", api_list_contents, "limit after", ACCESS_LISTING},
    {HTTP_GET, "/v1/contents/{id}", api_get_content, NULL, ACCESS_LISTING},
    {HTTP_PUT, "/v1/contents/{id}", api_put_content, "dry_run force max_drop max_drop_share",
     ACCESS_ADMIN},
    {HTTP_PATCH, "/v1/contents/{id}", api_patch_content, "dry_run force max_drop max_drop_share",
     ACCESS_ADMIN},
    {HTTP_DELETE, "/v1/contents/{id}", api_delete_content, "dry_run force max_drop max_drop_share",
     ACCESS_ADMIN},
    {HTTP_GET, "/v1/contents/{id}/placement", api_get_content_placement,
     "from zone item limit after", ACCESS_ANY_ROLE},
    {HTTP_GET, "/v1/locate", api_locate, "from url range redirect", ACCESS_ANY_ROLE},
    {HTTP_GET, "/v1/problem", api_get_problem, "effective", ACCESS_READER},
    {HTTP_GET, "/v1/placement", api_get_placement, "zone revision wait", ACCESS_READER},
    {HTTP_GET, "/v1/savings", api_get_savings, "zone since", ACCESS_READER},
    {HTTP_GET, "/v1/status", api_get_status, NULL, ACCESS_READER},
    {HTTP_GET, "/v1/overview", api_get_overview, "zone limit after", ACCESS_LISTING},
    {HTTP_GET, "/v1/history", api_get_history, "zone", ACCESS_READER},
    {HTTP_GET, "/v1/search", api_search_contents, "q titles url zone sort limit after",
     ACCESS_LISTING},
    {HTTP_GET, "/v1/changes", api_get_changes, "since wait", ACCESS_READER},
    {HTTP_GET, "/v1/log", api_get_log, "limit before routine", ACCESS_READER},
    {HTTP_POST, "/v1/log/{revision}/undo", api_post_undo,
     "dry_run force max_drop max_drop_share override", ACCESS_ADMIN},
    {HTTP_GET, "/v1/backup", api_get_backup, NULL, ACCESS_ADMIN},
    {HTTP_GET, "/metrics", api_get_metrics, NULL, ACCESS_READER},
    {HTTP_GET, "/healthz", api_get_probe, NULL, ACCESS_OPEN},
    {HTTP_GET, "/readyz", api_get_readiness, NULL, ACCESS_OPEN},
    {HTTP_GET, "/openapi.json", api_get_openapi, NULL, ACCESS_OPEN},
    {HTTP_GET, "/", api_get_dashboard, NULL, ACCESS_OPEN},
    {HTTP_GET, "/assets/{name}", api_get_asset, NULL, ACCESS_OPEN},
};

static bool changes_plan(const struct draft *draft, const char *node)
{
    const struct plan *was = tree_get(&draft->base->plans, node);
    const struct plan *is = tree_get(&draft->ledger->plans, node);
    return was && (!is || is->version != was->version || is->tag.body != was->tag.body);
}

static void on_commit(const struct draft *draft, void *argument)
{
    struct api *api = argument;
    ASSERT_THREAD(api->thread);
    timeline_note(&api->timeline, draft);
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_NODES]); at.key; tree_next(&at)) {
        if (changes_plan(draft, at.key))
            reply_cache_forget(api, at.key);
        poll_wake(api, at.key);
    }
    poll_wake(api, POLL_ANY_COMMIT);
    route_feed_note_commit(api->route_feed, draft);
}

static void on_answered(const struct http_outcome *outcome, void *context)
{
    struct api *api = context;
    request_stats_count(&api->request_stats, outcome->route, outcome->status);
    if (!outcome->waited)
        request_stats_time(&api->request_stats, outcome->route, outcome->seconds);
}

/*
 * Reads and dry runs go through the barrier. Writes need not, as they catch up when they commit;
 * probes and metrics describe this daemon, however far behind it is.
 */
static void dispatch(struct http_request *request, const struct http_route *route, void *context)
{
    struct api *api = context;
    if (route->method == HTTP_GET &&
        !access_check_zone(request, route, journal_ledger(api->journal)->state))
        return;
    bool reads_ledger = route->method == HTTP_GET
                            ? route->access != ACCESS_OPEN && route->handle != api_get_metrics
                            : http_request_query(request, "dry_run") != NULL;
    if (reads_ledger)
        barrier_pass(&api->barrier, request, route);
    else
        route->handle(request, api);
}

static bool is_polling(const char *node, void *argument)
{
    return tree_has(&((const struct api *)argument)->polls, node);
}

void api_start(struct api *api, struct event_base *base, struct http_server_settings *settings)
{
    api->thread = pthread_self();
    api->observer = (struct journal_observer){.changed = on_commit, .argument = api};
    timeline_start(&api->timeline, journal_ledger(api->journal));
    journal_observe(api->journal, &api->observer);
    liveness_set_probe(api->liveness, is_polling, api);
    api->body_limit = settings->body_limit;
    STAILQ_INIT(&api->heavy_waiting);
    TAILQ_INIT(&api->reply_cache.by_use);
    settings->probes[0] = api_get_probe;
    settings->probes[1] = api_get_readiness;
    settings->routes = routes;
    settings->route_count = ARRAY_LENGTH(routes);
    settings->context = api;
    barrier_start(&api->barrier, base, api->cluster, api);
    settings->dispatch = dispatch;
    settings->observe = on_answered;
}

void api_stop(struct api *api)
{
    atomic_store(&api->stopping, true);
    barrier_end(&api->barrier);
    intake_stop(api);
}
