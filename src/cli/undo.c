/* ggap undo: puts back what a revision changed. */
#include <stdio.h>

#include "base/memory.h"
#include "base/units.h"
#include "cli/commands.h"
#include "cli/document.h"
#include "cli/screen.h"
#include "cli/submit.h"

#define MOST_DIGITS 15

struct undo_settings {
    struct submit_settings submit;
    bool overrides;
};

/* So that a mistyped revision shows. If the log lacks it, the undo's own refusal says why. */
static bool introduce(struct client *client, long long revision)
{
    char path[64];
    snprintf(path, sizeof path, "/v1/log?limit=1&before=%lld", revision + 1);
    json_t *log = client_get(client, path, "entries");
    const json_t *entry = document_at(log, "entries", 0);
    if (document_integer(entry, "revision") == revision) {
        const char *token = document_text(entry, "token");
        screen_line("Revision %lld%s%s: %s", revision, token[0] ? ", by " : "", token,
                    document_text(entry, "summary"));
        if (document_integer(entry, "undone_by"))
            screen_line("Revision %lld has undone it already.",
                        document_integer(entry, "undone_by"));
        fflush(stdout);
    }
    bool has_answered = log != NULL;
    json_decref(log);
    return has_answered;
}

static void undo_revision(struct client *client, const void *argument, char **operands)
{
    const struct undo_settings *settings = argument;
    long long revision = units_read_digits(operands[0], MOST_DIGITS);
    if (revision <= 0) {
        client->status =
            command_fail(COMMAND_BAD_INPUT,
                         "the revision must be a whole number above 0, as 'ggap log' lists it");
        return;
    }
    if (!settings->submit.client.json && !introduce(client, revision))
        return;
    char path[64];
    snprintf(path, sizeof path, "/v1/log/%lld/undo%s", revision,
             settings->overrides ? "?override=1" : "");
    submit_write(
        client, &settings->submit,
        &(struct submission){.method = "POST", .path = path, .body = "", .offers_undo = true});
}

static enum command_exit run_undo(const void *settings, char **operands)
{
    return client_run(settings, operands, undo_revision);
}

static const char *set_override(void *settings, const char *text)
{
    (void)text;
    ((struct undo_settings *)settings)->overrides = true;
    return NULL;
}

static const struct command_option options[] = {
    {"override", NULL, "put back even what later writes have changed", set_override, NULL},
    SUBMIT_OPTIONS,
};

const struct command cli_undo_command = {
    .name = "undo",
    .operands = "REVISION",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "put back what a revision changed",
    .description =
        "Stores a new revision that puts back the nodes, contents and fields that REVISION\n"
        "changed, and leaves all else as it is. It is refused if a later write has changed\n"
        "one of the same fields. 'ggap log' lists the revisions.\n" CLIENT_HELP
        "\nExample: ggap undo 12 --dry-run\n"
        "\nExample: ggap undo 12",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct undo_settings),
    .set_defaults = submit_set_defaults,
    .run = run_undo,
};
