/* Every write is an update: parsed, applied on the store's thread, and answered once durable. */
#include "api/handlers.h"

#include "api/access.h"
#include "api/drop_guard.h"
#include "api/dry_run.h"
#include "api/intake.h"
#include "api/precondition.h"
#include "api/reply.h"
#include "api/write_log.h"
#include "base/memory.h"

struct write {
    struct api *api;
    struct http_request *request;
    struct intake intake;
    struct journal_entry entry;

    const char *id; /* NULL for a whole update */
    enum object_kind kind;
    enum update_mode mode;
    struct body body; /* not opened for a removal */
    struct precondition precondition;
    bool dry_run;
    struct drop_guard guard;
    struct update *update; /* of an undo, NULL until it is applied or tried */
    struct write_log log;
    const struct ledger *snapshot; /* for the dry run of an undo */

    struct error error;
    bool created;
    int64_t revision;
    size_t warnings;
    char *first_warning;
};

static void free_write(void *argument)
{
    struct write *write = argument;
    intake_end(&write->intake);
    if (write->update)
        update_free(write->update);
    precondition_clear(&write->precondition);
    free(write->first_warning);
    free(write);
}

static bool creates_object(const struct write *write, const struct change *change)
{
    return write->id && ((change->node_count && !change->nodes[0].before) ||
                         (change->content_count && !change->contents[0].before));
}

/* An undo's update is made here, so that no write can come between its checks and its effect. */
static bool make_change(struct write *write, const struct ledger *ledger, struct change *change)
{
    if (!write->update)
        write->update = undoing_make_update(ledger, write->log.undo, &write->error);
    return write->update && change_apply(ledger->state, write->update, change, &write->error);
}

static void apply(struct draft *draft, void *argument)
{
    struct write *write = argument;
    struct change change;
    if (precondition_check(&write->precondition, draft->ledger->state, &write->error) &&
        make_change(write, draft->ledger, &change)) {
        if (drop_guard_admits(&write->guard, draft->ledger, write->update, &change))
            write_log_apply(&write->log, draft, write->update, &change);
        write->error.kind = ERROR_NONE;
        write->created = creates_object(write, &change);
        write->warnings = change.warnings;
        write->first_warning = memory_copy_text(change.first_warning);
        change_free(&change);
    }
    write->revision = draft->ledger->state->revision;
    update_free(write->update);
    write->update = NULL;
}

static void reply_written(const struct write *write)
{
    json_t *reply = json_pack("{sI}", "revision", (json_int_t)write->revision);
    if (write->warnings) {
        json_object_set_new(reply, "warnings", json_integer((json_int_t)write->warnings));
        json_object_set_new(reply, "first_warning", json_string(write->first_warning));
    }
    write_log_offer_undo(&write->log, write->request, write->revision);
    reply_tag_revision(write->request, write->revision);
    http_reply_json(write->request, write->created ? 201 : 200, reply);
}

static void on_committed(const char *failure, void *argument)
{
    struct write *write = argument;
    /*
     * A failed commit overrides a refusal too, which may have been caused by a write that was lost.
     */
    if (failure)
        reply_not_stored(write->api, write->request, "write", failure);
    else if (write->error.kind != ERROR_NONE)
        reply_error(write->request, &write->error);
    else if (write->guard.has_refused)
        drop_guard_reply(&write->guard, write->request);
    else
        reply_written(write);
    free_write(write);
}

static void parse(void *argument)
{
    struct write *write = argument;
    const struct text *text = &write->body.text;
    if (!write->body.request)
        write->update = update_create_removal(write->kind, write->id);
    else if (body_decode(&write->body, &write->error))
        write->update = write->id ? update_parse_object(write->kind, write->id, write->mode,
                                                        text->data, text->length, &write->error)
                                  : update_parse(text->data, text->length, &write->error);
    body_release(&write->body);
}

static void try_write(struct write *write)
{
    const struct state *state = journal_ledger(write->api->journal)->state;
    if (precondition_check(&write->precondition, state, &write->error)) {
        api_start_dry_run(write->api, write->request, write->update, write->guard);
        write->update = NULL;
    } else {
        reply_error(write->request, &write->error);
    }
    free_write(write);
}

static void submit(struct write *write)
{
    write->entry = (struct journal_entry){.apply = apply, .done = on_committed, .argument = write};
    journal_submit(write->api->journal, &write->entry);
}

static void on_parsed(void *argument)
{
    struct write *write = argument;
    if (!write->update) {
        reply_error(write->request, &write->error);
        free_write(write);
        return;
    }
    if (!access_check_update(write->request, write->update)) {
        free_write(write);
        return;
    }
    if (write->dry_run)
        try_write(write);
    else
        submit(write);
}

static void prepare_dry_undo(void *argument)
{
    struct write *write = argument;
    write->update = undoing_make_update(write->snapshot, write->log.undo, &write->error);
    refcount_release(write->snapshot);
}

static void start_undo(struct write *write)
{
    if (!write->dry_run) {
        submit(write);
        return;
    }
    write->snapshot = refcount_retain(journal_ledger(write->api->journal));
    workers_submit(write->api->workers, prepare_dry_undo, on_parsed, write);
}

static struct write *create_write(struct http_request *request, struct api *api)
{
    struct write *write = memory_allocate(1, sizeof *write);
    write->api = api;
    write->request = request;
    write->log = write_log_open(api, request);
    write->intake = (struct intake){.api = api,
                                    .request = request,
                                    .parse = parse,
                                    .parsed = on_parsed,
                                    .abandon = free_write,
                                    .argument = write};
    return write;
}

static void start_write(struct write *write, bool has_body)
{
    write->precondition = precondition_take(write->request, write->kind, write->id);
    if (!query_flag(write->request, "dry_run", &write->dry_run) ||
        !drop_guard_open(&write->guard, write->api, write->request) ||
        (write->dry_run && !access_check_dry_run(write->request)) ||
        (has_body && !body_open(&write->body, write->request, write->api->body_limit,
                                write->api->limits.json)) ||
        !intake_admit(&write->intake)) {
        free_write(write);
        return;
    }
    if (write->log.undo.revision)
        start_undo(write);
    else
        intake_parse(&write->intake, &write->body);
}

static struct write *create_object_write(struct http_request *request, struct api *api,
                                         enum object_kind kind, enum update_mode mode)
{
    struct write *write = create_write(request, api);
    write->id = http_request_parameter(request, 0);
    write->kind = kind;
    write->mode = mode;
    return write;
}

void api_post_updates(struct http_request *request, void *context)
{
    start_write(create_write(request, context), true);
}

void api_post_undo(struct http_request *request, void *context)
{
    struct write *write = create_write(request, context);
    if (write_log_read_undo(&write->log, request))
        start_write(write, false);
    else
        free_write(write);
}

void api_put_node(struct http_request *request, void *context)
{
    start_write(create_object_write(request, context, OBJECT_NODE, UPDATE_REPLACE), true);
}

void api_patch_node(struct http_request *request, void *context)
{
    start_write(create_object_write(request, context, OBJECT_NODE, UPDATE_PATCH), true);
}

void api_delete_node(struct http_request *request, void *context)
{
    start_write(create_object_write(request, context, OBJECT_NODE, UPDATE_PATCH), false);
}

void api_put_content(struct http_request *request, void *context)
{
    start_write(create_object_write(request, context, OBJECT_CONTENT, UPDATE_REPLACE), true);
}

void api_patch_content(struct http_request *request, void *context)
{
    start_write(create_object_write(request, context, OBJECT_CONTENT, UPDATE_PATCH), true);
}

void api_delete_content(struct http_request *request, void *context)
{
    start_write(create_object_write(request, context, OBJECT_CONTENT, UPDATE_PATCH), false);
}
