/* ggap drain: takes a node out of the placement, or puts it back. */
#include "base/memory.h"
#include "cli/commands.h"
#include "cli/screen.h"
#include "cli/submit.h"

struct drain_settings {
    struct submit_settings submit;
    bool undo;
};

/* `server` is the flag's value or "". Without it, the command might go to another daemon. */
static void print_undo(const char *node, const char *server)
{
    char *id = screen_quote(node);
    char *address = screen_quote(server);
    screen_line("%s is drained. To undo: ggap drain --undo %s%s%s%s", node,
                server[0] ? "--server " : "", address, server[0] ? " " : "", id);
    free(address);
    free(id);
}

static void drain_node(struct client *client, const void *argument, char **operands)
{
    const struct drain_settings *settings = argument;
    const char *node = operands[0];
    if (!client_check_id(client, node))
        return;
    /* Unlike an update, a PATCH creates nothing. */
    char *path = client_path("nodes", node, "");
    struct submission submission = {
        .method = "PATCH",
        .path = path,
        .body = settings->undo ? "{\"drain\":false}" : "{\"drain\":true}",
    };
    if (submit_write(client, &settings->submit, &submission) && !settings->submit.client.json) {
        if (settings->undo)
            screen_line("%s is not drained.", node);
        else
            print_undo(node, settings->submit.client.remote.servers);
    }
    free(path);
}

static enum command_exit run_drain(const void *settings, char **operands)
{
    return client_run(settings, operands, drain_node);
}

static const char *set_undo(void *settings, const char *text)
{
    (void)text;
    ((struct drain_settings *)settings)->undo = true;
    return NULL;
}

static const struct command_option options[] = {
    {"undo", NULL, "let the node hold content again", set_undo, NULL},
    SUBMIT_OPTIONS,
};

const struct command cli_drain_command = {
    .name = "drain",
    .operands = "NODE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "plan nothing on a node, as before maintenance",
    .description = "Places the node's share elsewhere, as far as there is room. Its demand still\n"
                   "counts. This waits for the placement, not for the other nodes to fetch it:\n"
                   "'ggap nodes' shows when they have.\n" CLIENT_ID_HELP CLIENT_HELP
                   "\nExample: ggap drain harbour --dry-run\n"
                   "\nExample: ggap drain harbour --undo",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct drain_settings),
    .set_defaults = submit_set_defaults,
    .run = run_drain,
};
