/* Every command, each defined in the file of its name and listed in commands.c. */
#ifndef GGAP_CLI_COMMANDS_H
#define GGAP_CLI_COMMANDS_H

#include "base/command.h"

extern const struct command apply_command;
extern const struct command backup_command;
extern const struct command drain_command;
extern const struct command export_command;
extern const struct command import_command;
extern const struct command migrate_command;
extern const struct command nodes_command;
extern const struct command plan_command;
extern const struct command restore_command;
extern const struct command solve_command;
extern const struct command status_command;
extern const struct command verify_command;
extern const struct command why_command;

/* In the order of the help, and ended by NULL. */
extern const struct command *const commands_all[];

const struct command *commands_find(const char *name);

/* The option that "--name" or "--name=value" is, if it takes a value. NULL means any command. */
const struct command_option *commands_find_valued_option(const struct command *command,
                                                         const char *word);

#endif
