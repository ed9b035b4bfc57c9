/* Every command, each defined in the file of its name and listed in commands.c. */
#ifndef GGAP_CLI_COMMANDS_H
#define GGAP_CLI_COMMANDS_H

#include "base/command.h"

extern const struct command cli_apply_command;
extern const struct command cli_backup_command;
extern const struct command cli_drain_command;
extern const struct command cli_export_command;
extern const struct command cli_import_command;
extern const struct command cli_ingest_command;
extern const struct command cli_locate_command;
extern const struct command cli_log_command;
extern const struct command cli_migrate_command;
extern const struct command cli_nodes_command;
extern const struct command cli_plan_command;
extern const struct command cli_publish_command;
extern const struct command cli_readmit_command;
extern const struct command cli_replay_command;
extern const struct command cli_restore_command;
extern const struct command cli_solve_command;
extern const struct command cli_status_command;
extern const struct command cli_undo_command;
extern const struct command cli_verify_command;
extern const struct command cli_why_command;

/* In the order of the help, and ended by NULL. */
extern const struct command *const commands_all[];

const struct command *commands_find(const char *name);

/* The option that "--name" or "--name=value" is, if it takes a value. NULL means any command. */
const struct command_option *commands_find_valued_option(const struct command *command,
                                                         const char *word);

#endif
