/*
 * GET /v1/backup. A backup is written by a worker from a snapshot, so it holds up neither the loop
 * nor writers.
 */
#include "api/handlers.h"

#include "api/reply.h"
#include "ledger/backup.h"

static void write_backup(const struct reply *reply, struct buffer *out)
{
    backup_write(reply->ledger, out);
}

void api_get_backup(struct http_request *request, void *context)
{
    struct reply reply = {
        .write = write_backup, .type = "application/octet-stream", .bulky = true, .plain = true};
    reply_from_snapshot(context, request, reply);
}
