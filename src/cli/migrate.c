/* ggap migrate: copies a store that no daemon is using into a new one, changing no number. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>

#include "cli/commands.h"
#include "ledger/backup.h"
#include "store/database_url.h"

static enum command_exit check_location(const char *operand, const char *location)
{
    const char *fault = database_url_check_location(location);
    return fault ? command_fail(COMMAND_BAD_INPUT, "%s %s", operand, fault) : COMMAND_DONE;
}

static enum command_exit run_migrate(const void *settings, char **operands)
{
    (void)settings;
    const char *from = operands[0], *to = operands[1];
    if (check_location("FROM", from) != COMMAND_DONE || check_location("TO", to) != COMMAND_DONE)
        return COMMAND_BAD_INPUT;
    signal(SIGXFSZ, SIG_IGN);
    char error[STORE_ERROR_SIZE];
    const struct ledger *ledger = backup_load(from, error);
    if (!ledger)
        return command_fail(COMMAND_FAILED, "cannot copy from %s: %s", store_describe(from), error);
    enum command_exit status = COMMAND_DONE;
    const struct state *state = ledger->state;
    if (backup_install(ledger, to, error))
        printf("copied revision %" PRId64 " to %s: %zu nodes, %zu contents\n", state->revision,
               store_describe(to), tree_count(&state->nodes), tree_count(&state->contents));
    else
        status = command_fail(COMMAND_FAILED, "cannot copy to %s: %s", store_describe(to), error);
    refcount_release(ledger);
    return status;
}

const struct command cli_migrate_command = {
    .name = "migrate",
    .operands = "FROM TO",
    .least_operands = 2,
    .most_operands = 2,
    .summary = "copy a store between SQLite and PostgreSQL",
    .description =
        "FROM and TO are each a directory or a postgresql:// URL, as for ggapd --state.\n"
        "Revisions, plan versions and what nodes have accepted stay the same, so nothing is\n"
        "solved or pushed again. Stop every daemon first. FROM is left as it was, and a TO\n"
        "that has ever been written to is refused.\n\n"
        "Example: ggap migrate /var/lib/ggapd postgresql://ggapd@db.example.net/ggapd",
    .run = run_migrate,
};
