/* ggap: the command line. This file only picks the command. */
#include "config.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "cli/commands.h"
#include "cli/complete.h"
#include "http/remote_options.h"

static void print_usage(FILE *stream)
{
    fputs("Usage: ggap COMMAND [ARGUMENT]...\n\n"
          "Decides what the caches at the edge of a network hold.\n\nCommands:\n",
          stream);
    for (const struct command *const *command = commands_all; *command; command++)
        fprintf(stream, "  %-10s %s\n", (*command)->name, (*command)->summary);
    fputs("\nThe daemon is --server HOST:PORT, or $GGAP_SERVER, or " REMOTE_DEFAULT_SERVER ".\n"
          "Options may come before or after the command.\n"
          "'ggap COMMAND --help' describes a command; 'ggap --version' shows the version.\n"
          "Exit status: 0 done, 1 failed, 2 wrong usage or input.\n",
          stream);
}

static enum command_exit run_named(int argc, char **argv)
{
    const struct command *command = commands_find(argv[0]);
    if (command)
        return command_main(command, argc, argv);
    return command_fail(COMMAND_BAD_INPUT, "unknown command \"%s\"; see 'ggap --help'",
                        text_conceal(argv[0]));
}

/* Moves the command in front of the options that precede it. False if there is none. */
static bool bring_command_forward(int argc, char **argv)
{
    int at = 1;
    while (at < argc && strncmp(argv[at], "--", 2) == 0 && strcmp(argv[at], "--help") != 0 &&
           strcmp(argv[at], "--version") != 0)
        at += commands_find_valued_option(NULL, argv[at]) && !strchr(argv[at], '=') ? 2 : 1;
    if (at >= argc)
        return false;
    char *command = argv[at];
    memmove(argv + 2, argv + 1, (size_t)(at - 1) * sizeof *argv);
    argv[1] = command;
    return true;
}

static enum command_exit dispatch(int argc, char **argv)
{
    if (argc == 4 && strcmp(argv[1], "__complete") == 0)
        return complete_line(argv[2], argv[3]);
    if (!bring_command_forward(argc, argv)) {
        print_usage(stderr);
        return COMMAND_BAD_INPUT;
    }
    const char *word = argv[1];
    if (strcmp(word, "help") == 0 && argc > 2)
        return run_named(2, (char *[]){argv[argc - 1], "--help", NULL});
    if (strcmp(word, "help") == 0 || strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0)
        print_usage(stdout);
    else if (strcmp(word, "--version") == 0)
        puts("ggap " PACKAGE_VERSION);
    else
        return run_named(argc - 1, argv + 1);
    return COMMAND_DONE;
}

int main(int argc, char **argv)
{
    enum command_exit status = dispatch(argc, argv);
    if (fflush(stdout) != 0 || ferror(stdout))
        status = command_fail(COMMAND_FAILED, "cannot write the output: %s", strerror(errno));
    return (int)status;
}
