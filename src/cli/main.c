/* ggap: the command line. This file only picks the command. */
#include "config.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "cli/commands.h"

static const struct command *const commands[] = {
    &solve_command,  &verify_command, &export_command,
    &import_command, &backup_command, &restore_command,
};

static void print_usage(FILE *stream)
{
    fputs("Usage: ggap COMMAND [ARGUMENT]...\n\n"
          "Decides what the caches at the edge of a network hold.\n\nCommands:\n",
          stream);
    for (size_t i = 0; i < ARRAY_LENGTH(commands); i++)
        fprintf(stream, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\n'ggap COMMAND --help' describes a command; 'ggap --version' shows the version.\n"
          "Exit status: 0 done, 1 failed, 2 wrong usage or input.\n",
          stream);
}

static enum command_exit run_named(int argc, char **argv)
{
    for (size_t i = 0; i < ARRAY_LENGTH(commands); i++)
        if (strcmp(argv[0], commands[i]->name) == 0)
            return command_main(commands[i], argc, argv);
    return command_fail(COMMAND_BAD_INPUT, "unknown command \"%s\"; see 'ggap --help'", argv[0]);
}

static enum command_exit dispatch(int argc, char **argv)
{
    if (argc < 2) {
        print_usage(stderr);
        return COMMAND_BAD_INPUT;
    }
    const char *word = argv[1];
    if (strcmp(word, "help") == 0 && argc > 2)
        return run_named(2, (char *[]){argv[2], "--help", NULL});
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
