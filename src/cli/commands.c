/* The table of commands, and searches in it. */
#include "cli/commands.h"

#include <string.h>

const struct command *const commands_all[] = {
    &cli_status_command,  &cli_nodes_command,   &cli_plan_command,
    &cli_why_command,     &cli_locate_command,  &cli_publish_command,
    &cli_import_command,  &cli_apply_command,   &cli_drain_command,
    &cli_readmit_command, &cli_log_command,     &cli_undo_command,
    &cli_ingest_command,  &cli_replay_command,  &cli_solve_command,
    &cli_verify_command,  &cli_export_command,  &cli_backup_command,
    &cli_restore_command, &cli_migrate_command, NULL,
};

const struct command *commands_find(const char *name)
{
    const struct command *const *command = commands_all;
    while (*command && strcmp(name, (*command)->name) != 0)
        command++;
    return *command;
}

static const struct command_option *find_in(const struct command *command, const char *name)
{
    size_t length = strcspn(name, "=");
    for (size_t i = 0; i < command->option_count; i++) {
        const struct command_option *option = &command->options[i];
        if (option->argument && strncmp(option->name, name, length) == 0 && !option->name[length])
            return option;
    }
    return NULL;
}

const struct command_option *commands_find_valued_option(const struct command *command,
                                                         const char *word)
{
    if (strncmp(word, "--", 2) != 0)
        return NULL;
    if (command)
        return find_in(command, word + 2);
    const struct command_option *option = NULL;
    for (const struct command *const *each = commands_all; *each && !option; each++)
        option = find_in(*each, word + 2);
    return option;
}
