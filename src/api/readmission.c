/* Ends a node's hold for flapping, and forgets its flaps. */
#include "api/handlers.h"

#include "api/intake.h"
#include "api/precondition.h"
#include "api/reply.h"
#include "base/memory.h"
#include "ledger/reporting.h"

struct readmission {
    struct intake intake;
    struct journal_entry entry;
    const char *node;
    struct precondition precondition;
    bool is_speaking;

    struct error error;
    bool exists, was_held_out;
    int64_t revision;
};

static void free_readmission(struct readmission *readmission)
{
    intake_end(&readmission->intake);
    precondition_clear(&readmission->precondition);
    free(readmission);
}

static void apply(struct draft *draft, void *argument)
{
    struct readmission *readmission = argument;
    const char *node = readmission->node;
    if (!precondition_check(&readmission->precondition, draft->ledger->state, &readmission->error))
        return;
    readmission->exists = state_node(draft->ledger->state, node) != NULL;
    readmission->was_held_out = state_is_held_out(draft->ledger->state, node);
    if (readmission->exists)
        reporting_set_damping(draft, node, (struct damping){0});
    if (readmission->was_held_out && readmission->is_speaking)
        reporting_set_silent(draft, node, false);
    readmission->revision = draft->ledger->state->revision;
}

static void answer(const char *failure, void *argument)
{
    struct readmission *readmission = argument;
    struct http_request *request = readmission->intake.request;
    if (failure) {
        reply_not_stored(readmission->intake.api, request, "write", failure);
    } else if (readmission->error.kind != ERROR_NONE) {
        reply_error(request, &readmission->error);
    } else if (!readmission->exists) {
        reply_not_found(request, "node", readmission->node);
    } else {
        reply_tag_revision(request, readmission->revision);
        http_reply_json(request, 200,
                        json_pack("{sI sb}", "revision", (json_int_t)readmission->revision,
                                  "was_held_out", readmission->was_held_out));
    }
    free_readmission(readmission);
}

void api_readmit_node(struct http_request *request, void *context)
{
    struct api *api = context;
    struct readmission *readmission = memory_allocate(1, sizeof *readmission);
    const char *node = http_request_parameter(request, 0);
    *readmission = (struct readmission){
        .intake = {.api = api, .request = request},
        .entry = {.apply = apply, .done = answer, .argument = readmission},
        .node = node,
        .precondition = precondition_take(request, OBJECT_NODE, node),
        .is_speaking = liveness_is_speaking(api->liveness, node),
    };
    if (intake_admit(&readmission->intake))
        journal_submit(api->journal, &readmission->entry);
    else
        free_readmission(readmission);
}
