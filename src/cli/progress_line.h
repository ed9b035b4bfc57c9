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

/*
 * For a long job that can report at any moment. A terminal gets the line, and anything else a
 * plain one now and then; a short job shows nothing. Start from {0}.
 */
struct progress_pace {
    double due;
    bool is_drawn;
};

bool progress_line_is_due(struct progress_pace *pace);
void progress_line_show(struct progress_pace *pace, const char *text);
/* Call it before any other output. */
void progress_line_hide(struct progress_pace *pace);

#endif
