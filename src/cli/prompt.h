/* A question for the person at the terminal, if there is one. Main thread only. */
#ifndef GGAP_CLI_PROMPT_H
#define GGAP_CLI_PROMPT_H

#include <stdbool.h>
#include <stdio.h>

struct prompt {
    FILE *screen;
    int keyboard;
};

/*
 * False, with nothing to close, unless a person is evidently there: the command is in the
 * foreground, writes to a terminal, and reads from one. With `input_is_data` it has read a file
 * from standard input, and the controlling terminal will do.
 */
bool prompt_open(struct prompt *prompt, bool input_is_data);
void prompt_close(struct prompt *prompt);

/* Prints the text, and reads a line. Only "y" or "yes", in any case, is true. */
bool prompt_confirm(const struct prompt *prompt, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif
