/* A command: the table from which its arguments are parsed and its help is printed. */
#ifndef GGAP_BASE_COMMAND_H
#define GGAP_BASE_COMMAND_H

#include "base/buffer.h"
#include "base/error.h"

enum command_exit {
    COMMAND_DONE = 0,
    COMMAND_FAILED = 1,
    COMMAND_BAD_INPUT = 2, /* or wrong usage */
};

struct command_option {
    const char *name;
    const char *argument; /* its name in the help; NULL for a switch */
    const char *help;     /* NULL hides the option, and its value from errors */
    /* NULL on success, or a phrase to follow the option's name: "must not be negative". */
    const char *(*set)(void *settings, const char *text);
    /* Optional: adds the default or the choices to the help, given fresh settings. */
    void (*describe)(const void *settings, struct buffer *out);
};

struct command {
    const char *name;     /* NULL for a program that has no other command */
    const char *operands; /* their names in the help */
    int least_operands, most_operands;
    const char *summary, *description;
    const struct command_option *options;
    size_t option_count;
    size_t settings_size;
    void (*set_defaults)(void *settings); /* optional; settings start zeroed */
    /* `operands` ends with NULL. */
    enum command_exit (*run)(const void *settings, char **operands);
};

/* argv[0] is the command's name. Main thread only. */
enum command_exit command_main(const struct command *command, int argc, char **argv);

/* Prints the program's name and the message on standard error, and returns `status`. */
enum command_exit command_fail(enum command_exit status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* The same for an error in a file. */
enum command_exit command_fail_in_file(enum command_exit status, const char *path,
                                       const struct error *error);

#endif
