/* Parses a command's arguments with getopt_long(), and prints its help and errors. */
#include "base/command.h"

#include <errno.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"

/* What getopt_long() returns for the table's first option: above every short option's letter. */
#define FIRST_OPTION 256

enum command_exit command_fail(enum command_exit status, const char *format, ...)
{
    char message[4096];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    text_make_printable(message);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, message);
    return status;
}

enum command_exit command_fail_in_file(enum command_exit status, const char *path,
                                       const struct error *error)
{
    return command_fail(error->kind == ERROR_MEMORY ? COMMAND_FAILED : status, "%s: %s%s%s",
                        strcmp(path, "-") == 0 ? "standard input" : text_conceal(path),
                        error->pointer, error->pointer[0] ? ": " : "", error->detail);
}

struct invocation {
    char text[128];
};

/* What a user types to run the command. */
static struct invocation invocation_of(const struct command *command)
{
    struct invocation words;
    snprintf(words.text, sizeof words.text, "%s%s%s", program_invocation_short_name,
             command->name ? " " : "", command->name ? command->name : "");
    return words;
}

static void *create_settings(const struct command *command)
{
    void *settings = memory_allocate(1, command->settings_size);
    if (command->set_defaults)
        command->set_defaults(settings);
    return settings;
}

static void print_help(const struct command *command)
{
    printf("Usage: %s%s%s%s\n\n%s\n\nOptions:\n", invocation_of(command).text,
           command->operands[0] ? " " : "", command->operands,
           command->option_count ? " [OPTION]..." : "", command->description);
    void *settings = create_settings(command);
    for (size_t i = 0; i < command->option_count; i++) {
        const struct command_option *option = &command->options[i];
        if (!option->help)
            continue;
        char *label =
            memory_format("--%s %s", option->name, option->argument ? option->argument : "");
        struct buffer note = {0};
        if (option->describe)
            option->describe(settings, &note);
        printf("  %-18s %s", label, option->help);
        if (note.length)
            printf(" (%s)", note.data);
        putchar('\n');
        buffer_free(&note);
        free(label);
    }
    printf("  %-18s %s\n", "-h, --help", "show this help");
    free(settings);
}

static struct option *list_options(const struct command *command)
{
    struct option *list = memory_allocate(command->option_count + 2, sizeof *list);
    list[0] = (struct option){"help", no_argument, NULL, 'h'};
    for (size_t i = 0; i < command->option_count; i++) {
        const struct command_option *option = &command->options[i];
        list[i + 1] =
            (struct option){option->name, option->argument ? required_argument : no_argument, NULL,
                            FIRST_OPTION + (int)i};
    }
    return list;
}

/* `code` is what getopt_long() made of `word`. */
static enum command_exit take_option(const struct command *command, int code, const char *word,
                                     void *settings)
{
    if (code == ':')
        return command_fail(COMMAND_BAD_INPUT, "%s needs a value", word);
    if (code < FIRST_OPTION) {
        char letter[] = {'-', (char)optopt, '\0'};
        bool is_letter = optopt && optopt < FIRST_OPTION;
        return command_fail(COMMAND_BAD_INPUT, "unknown option %s; see '%s --help'%s",
                            is_letter ? letter : text_conceal(word), invocation_of(command).text,
                            is_letter && command->most_operands
                                ? ", or put -- before an argument that starts with a dash"
                                : "");
    }
    const struct command_option *option = &command->options[code - FIRST_OPTION];
    const char *cause = option->set(settings, optarg);
    if (!cause)
        return COMMAND_DONE;
    if (!option->help)
        return command_fail(COMMAND_BAD_INPUT, "--%s %s", option->name, cause);
    struct buffer note = {0};
    if (option->describe) {
        void *fresh = create_settings(command);
        buffer_add_text(&note, " (");
        option->describe(fresh, &note);
        buffer_add_char(&note, ')');
        free(fresh);
    }
    command_fail(COMMAND_BAD_INPUT, "--%s \"%s\" %s%s", option->name,
                 optarg ? text_conceal(optarg) : "", cause, note.length ? note.data : "");
    buffer_free(&note);
    return COMMAND_BAD_INPUT;
}

static enum command_exit parse_and_run(const struct command *command, const struct option *list,
                                       void *settings, int argc, char **argv)
{
    for (int code; (code = getopt_long(argc, argv, ":h", list, NULL)) != -1;) {
        if (code == 'h') {
            print_help(command);
            return COMMAND_DONE;
        }
        if (take_option(command, code, argv[optind - 1], settings) != COMMAND_DONE)
            return COMMAND_BAD_INPUT;
    }
    int count = argc - optind;
    if (count < command->least_operands || count > command->most_operands)
        return command_fail(COMMAND_BAD_INPUT, "too %s arguments; usage: %s%s%s",
                            count < command->least_operands ? "few" : "many",
                            invocation_of(command).text, command->operands[0] ? " " : "",
                            command->operands);
    return command->run(settings, argv + optind);
}

enum command_exit command_main(const struct command *command, int argc, char **argv)
{
    struct option *list = list_options(command);
    void *settings = create_settings(command);
    enum command_exit status = parse_and_run(command, list, settings, argc, argv);
    free(settings);
    free(list);
    return status;
}
