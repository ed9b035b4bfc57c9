/* Bash completion, worked out from the tables of commands and options. Main thread only. */
#ifndef GGAP_CLI_COMPLETE_H
#define GGAP_CLI_COMPLETE_H

#include "base/command.h"

/*
 * `text` is the command line up to the cursor, and `tail` its end, which bash will replace. Prints
 * a replacement on each line. Fails if bash should offer the names of files instead.
 */
enum command_exit complete_line(const char *text, const char *tail);

#endif
