/*
 * ggap restore: makes a new store from a backup. Nothing records which numbers were given out
 * after the backup, so they start again from the clock, in microseconds. No daemon uses them up
 * that fast, and they stay below 2^53, which every JSON reader holds exactly, until the year 2255.
 */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/text.h"
#include "cli/commands.h"
#include "ledger/backup.h"
#include "store/database_url.h"

#define HIGHEST_START 9000000000000000

struct restore_settings {
    const char *state;
    int64_t above; /* 0 unless given */
};

static const char *set_state(void *settings, const char *text)
{
    ((struct restore_settings *)settings)->state = text;
    return *text ? database_url_check_location(text) : "must not be empty";
}

static const char *set_above(void *settings, const char *text)
{
    char *end = NULL;
    long long above = strtoll(text, &end, 10);
    ((struct restore_settings *)settings)->above = above;
    return !*end && above >= 1 && above <= HIGHEST_START
               ? NULL
               : "must be a whole number from 1 to 9000000000000000";
}

static enum command_exit install(const struct ledger *saved, int64_t time,
                                 const struct restore_settings *settings)
{
    double now = clock_wall();
    if (now < (double)time && !settings->above)
        return command_fail(COMMAND_FAILED,
                            "the backup is dated %.0f s ahead of this machine's clock, from which "
                            "plan versions would continue; set the clock, or give --above",
                            (double)time - now);
    int64_t above = (int64_t)(now * 1e6);
    const struct ledger *ledger =
        backup_renumber(saved, above > settings->above ? above : settings->above);
    char error[STORE_ERROR_SIZE];
    const char *place = store_describe(settings->state);
    enum command_exit status = COMMAND_DONE;
    if (backup_install(ledger, settings->state, error))
        printf("restored revision %" PRId64 " in %s: %zu nodes, %zu contents\n"
               "revisions and plan versions continue from %" PRId64 "\n",
               saved->state->revision, place, tree_count(&saved->state->nodes),
               tree_count(&saved->state->contents), ledger->state->revision);
    else
        status = command_fail(COMMAND_FAILED, "cannot restore in %s: %s", place, error);
    refcount_release(ledger);
    return status;
}

static enum command_exit run_restore(const void *settings, char **operands)
{
    if (!((const struct restore_settings *)settings)->state)
        return command_fail(COMMAND_BAD_INPUT, "--state is required; see 'ggap restore --help'");
    signal(SIGXFSZ, SIG_IGN);
    struct error error;
    struct buffer bytes = {0};
    const struct ledger *saved = NULL;
    int64_t time = 0;
    if (text_read_file(operands[0], &bytes, &error)) {
        char cause[STORE_ERROR_SIZE];
        saved = backup_read(&bytes, &time, cause);
        if (!saved)
            error_set(&error, ERROR_INVALID, "%s", cause);
    }
    buffer_free(&bytes);
    if (!saved)
        return command_fail_in_file(COMMAND_BAD_INPUT, operands[0], &error);
    enum command_exit status = install(saved, time, settings);
    refcount_release(saved);
    return status;
}

static const struct command_option options[] = {
    {"state", "DIR", "where to make the store, or a postgresql:// URL; required", set_state, NULL},
    {"above", "N", "also start revisions and plan versions above N", set_above, NULL},
};

const struct command cli_restore_command = {
    .name = "restore",
    .operands = "FILE",
    .least_operands = 1,
    .most_operands = 1,
    .summary = "make a new store from a backup",
    .description =
        "Never overwrites a store, and refuses a backup that is cut short, damaged or from\n"
        "a newer release. FILE may be -, for standard input. Revisions and plan versions\n"
        "continue from the clock, in microseconds since 1970, so that nodes accept the\n"
        "restored plans however old the backup is. Stop the old daemon first.\n\n"
        "Example: ggap restore ggapd.backup --state /var/lib/ggapd",
    .options = options,
    .option_count = ARRAY_LENGTH(options),
    .settings_size = sizeof(struct restore_settings),
    .run = run_restore,
};
