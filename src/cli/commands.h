/* Every command, each defined in the file of its name and listed in main.c. */
#ifndef GGAP_CLI_COMMANDS_H
#define GGAP_CLI_COMMANDS_H

#include "base/command.h"

extern const struct command backup_command;
extern const struct command export_command;
extern const struct command import_command;
extern const struct command restore_command;
extern const struct command solve_command;
extern const struct command verify_command;

#endif
