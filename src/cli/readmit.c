/* ggap readmit: ends a node's hold for flapping. */
#include "base/memory.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/screen.h"

static void readmit_node(struct client *client, const void *argument, char **operands)
{
    const struct client_settings *settings = argument;
    const char *node = operands[0];
    if (!client_check_id(client, node))
        return;
    char *path = client_path("nodes", node, "/readmit");
    struct remote_request request = {.method = "POST",
                                     .path = path,
                                     .body = "{}",
                                     .timeout = CLIENT_TIMEOUT,
                                     .repeatable = true};
    json_t *reply = client_accept(client, client_call(client, &request), "was_held_out");
    free(path);
    if (!reply)
        return;
    if (settings->json)
        screen_json(reply);
    else if (document_flag(reply, "was_held_out"))
        screen_line("%s is no longer held out. It has a share whenever it is not silent.", node);
    else
        screen_line("%s was not held out. Any flaps of it are forgotten.", node);
    json_decref(reply);
}

static enum command_exit run_readmit(const void *settings, char **operands)
{
    return client_run(settings, operands, readmit_node);
}

static const struct command_option options[] = {CLIENT_OPTIONS};

const struct command cli_readmit_command = {
    .name = "readmit",
    .operands = "NODE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "end a node's hold for flapping",
    .description = "A node that keeps falling silent is held out of the placement for a while.\n"
                   "This ends that now, and forgets its flaps. Mend its link or raise its ttl\n"
                   "first, or it is soon held out again.\n" CLIENT_ID_HELP CLIENT_HELP
                   "\nExample: ggap readmit harbour",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct client_settings),
    .run = run_readmit,
};
