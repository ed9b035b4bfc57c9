/* A line on standard error that is drawn again and again in one place. One thread at a time. */
#ifndef GGAP_CLI_PROGRESS_LINE_H
#define GGAP_CLI_PROGRESS_LINE_H

#include <stdbool.h>

/* Whether standard error is a terminal that can do it. */
bool progress_line_is_possible(void);
/* A job in the background must not write over the shell's prompt. */
bool progress_line_is_in_background(void);

/* `text` is ASCII, and is cut to the terminal's width. */
void progress_line_draw(const char *text);
void progress_line_erase(void);

#endif
