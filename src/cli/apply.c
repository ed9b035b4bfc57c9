/* ggap apply: sends an update to the daemon. */
#include <string.h>

#include "base/decode.h"
#include "base/memory.h"
#include "cli/commands.h"
#include "cli/submit.h"
#include "cli/unknown_nodes.h"

struct apply_settings {
    struct submit_settings submit;
    bool skip_unknown;
};

static bool read_update(const char *path, struct buffer *text, struct error *error)
{
    if (!decode_file(path, DECODE_FILE_LIMIT, DECODE_UTF8, text, error))
        return false;
    const char *start = text->length ? text->data + strspn(text->data, " \t\r\n") : "";
    /* A NUL would cut the request short, and what comes before it might be a valid update. */
    if (text->length && strlen(text->data) < text->length)
        return error_set(error, ERROR_SYNTAX, "not JSON: byte %zu is NUL", strlen(text->data) + 1);
    if (!*start)
        return error_set(error, ERROR_SYNTAX, "it is empty; nothing was sent");
    /* Text that looks like JSON is sent as it is, since the daemon explains its errors better. */
    if (*start == '<' || *start == '#' || !strchr(start, '{'))
        return error_set(error, ERROR_SYNTAX,
                         "not a JSON object; for a manifest or a spreadsheet, use: ggap import "
                         "FILE | ggap apply -");
    return true;
}

static void send_update(struct client *client, const struct apply_settings *settings,
                        struct buffer *text, const char *file)
{
    struct buffer unknown = {0};
    if (settings->skip_unknown && !unknown_nodes_remove(client, text, &unknown))
        return;
    if (unknown.length)
        command_fail(COMMAND_DONE, "warning: left out %s that the daemon does not have",
                     unknown.data);
    submit_write(
        client, &settings->submit,
        &(struct submission){"POST", "/v1/updates", text->data, file, .offers_undo = true});
    /* The daemon's refusal names only the first. */
    if (client->status == COMMAND_BAD_INPUT && !settings->skip_unknown) {
        if (unknown_nodes_remove(client, text, &unknown) && unknown.length)
            command_fail(COMMAND_BAD_INPUT,
                         "the daemon does not have %s: add each with a capacity, which is 0 for a "
                         "site that only asks, or apply the rest with --skip-unknown",
                         unknown.data);
        client->status = COMMAND_BAD_INPUT;
    }
    buffer_free(&unknown);
}

static void apply_file(struct client *client, const void *settings, char **operands)
{
    struct buffer text = {0};
    struct error error;
    if (read_update(operands[0], &text, &error))
        send_update(client, settings, &text, operands[0]);
    else
        client->status = command_fail_in_file(COMMAND_BAD_INPUT, operands[0], &error);
    buffer_free(&text);
}

static enum command_exit run_apply(const void *settings, char **operands)
{
    return client_run(settings, operands, apply_file);
}

static const char *set_skip_unknown(void *settings, const char *text)
{
    (void)text;
    ((struct apply_settings *)settings)->skip_unknown = true;
    return NULL;
}

static const struct command_option options[] = {
    {"skip-unknown", NULL, "leave out new nodes that have no capacity", set_skip_unknown, NULL},
    SUBMIT_OPTIONS};

const struct command cli_apply_command = {
    .name = "apply",
    .operands = "FILE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "send an update or a problem file to a daemon",
    .description =
        "Stores the JSON update in FILE (- is standard input), all of it or nothing, then\n"
        "waits for the placement and sums it up. Nodes, contents and fields that FILE\n"
        "leaves out stay as they are. On a terminal it asks first if the update drops\n"
        "over a tenth of the placed bytes, or over 1 TB, from the nodes.\n" CLIENT_HELP
        "\nExample: ggap import stations.csv film.mpd | ggap apply -\n"
        "\nExample: ggap apply change.json --dry-run\n"
        "\nExample: ggap apply change.json --if-revision 12",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct apply_settings),
    .set_defaults = submit_set_defaults,
    .run = run_apply,
};
