/* Solves a dry run on a worker, and replies with the result. */
#include "api/dry_run.h"

#include "api/reply.h"
#include "base/memory.h"
#include "planner/dry_run.h"

#include <assert.h>

/*
 * Dry runs are limited, as each holds an update and a snapshot and may take the whole time limit.
 */
#define MOST_OPEN 8

struct dry_run_request {
    struct api *api;
    struct http_request *request;
    bool in_gzip;
    struct update *update;
    struct drop_guard guard;
    const struct ledger *base;
    int64_t revision;
    struct solver_settings settings;

    struct blob *body; /* NULL if refused or cancelled */
    bool no_room;
    struct error error;
};

static void solve_dry_run(void *argument)
{
    struct dry_run_request *run = argument;
    struct dry_run dry_run;
    if (!atomic_load(run->settings.cancel) &&
        dry_run_solve(&dry_run, run->base, run->update, &run->settings, &run->error)) {
        drop_guard_admits(&run->guard, run->base, run->update, &dry_run.change);
        dry_run.needs_force = run->guard.needs_force;
        struct buffer out = {0};
        dry_run_write(&dry_run, solver_algorithm_name(run->settings.algorithm), &out);
        dry_run_clear(&dry_run);
        if (run->in_gzip)
            reply_pack(&out);
        run->body = reply_take_body(run->api, &out);
        run->no_room = !run->body;
    }
    update_free(run->update);
    refcount_release(run->base);
}

static void on_solved(void *argument)
{
    struct dry_run_request *run = argument;
    assert(run->api->open_dry_runs > 0);
    run->api->open_dry_runs--;
    /* A cancelled solve gives a poorer answer than the write would get. */
    if (atomic_load(&run->api->stopping)) {
        http_reply_busy(run->request, "the daemon is stopping");
    } else if (run->body) {
        reply_tag_revision(run->request, run->revision);
        reply_send(run->request, &(struct reply){0}, run->body);
    } else if (run->no_room) {
        reply_send(run->request, &(struct reply){0}, NULL);
    } else {
        reply_error(run->request, &run->error);
    }
    blob_release(run->body);
    free(run);
}

void api_start_dry_run(struct api *api, struct http_request *request, struct update *update,
                       struct drop_guard guard)
{
    if (api->open_dry_runs == MOST_OPEN) {
        update_free(update);
        http_reply_busy(request, "too many dry runs are waiting; they are solved one at a time");
        return;
    }
    const struct ledger *ledger = journal_ledger(api->journal);
    struct dry_run_request *run = memory_allocate(1, sizeof *run);
    run->api = api;
    run->request = request;
    run->in_gzip = http_request_accepts_gzip(request);
    run->update = update;
    run->guard = guard;
    run->base = refcount_retain(ledger);
    run->revision = ledger->state->revision;
    run->settings = planner_get_settings(api->planner)->solver;
    run->settings.cancel = &api->stopping;
    api->open_dry_runs++;
    workers_submit(api->dry_runs, solve_dry_run, on_solved, run);
}
