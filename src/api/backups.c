/* A backup is written by a worker from a snapshot, so it holds up neither the loop nor writers. */
#include "api/handlers.h"

#include "api/reply.h"
#include "base/memory.h"
#include "planner/backup.h"

struct backup_job {
    struct api *api;
    struct http_request *request;
    const struct ledger *ledger;
    struct buffer out;
};

static void write_backup(void *argument)
{
    struct backup_job *job = argument;
    backup_write(job->ledger, &job->out);
    counted_release(job->ledger);
}

static void on_written(void *argument)
{
    struct backup_job *job = argument;
    size_t size = job->out.length;
    struct blob *body = blob_adopt(buffer_take(&job->out), size);
    job->api->backing_up = false;
    http_reply(job->request, 200, "application/octet-stream", body);
    blob_release(body);
    free(job);
}

void api_get_backup(struct http_request *request, void *context)
{
    struct api *api = context;
    if (api->backing_up) {
        http_request_add_header(request, "Retry-After", "1");
        http_reply_problem(request, 503, NULL, "another backup is being made");
        return;
    }
    api->backing_up = true;
    struct backup_job *job = memory_allocate(1, sizeof *job);
    *job = (struct backup_job){
        .api = api, .request = request, .ledger = counted_retain(journal_ledger(api->journal))};
    reply_tag_revision(request, job->ledger->state->revision);
    workers_submit(api->workers, write_backup, on_written, job);
}
