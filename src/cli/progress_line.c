/* Redraws with a carriage return and one ANSI sequence. */
#include "cli/progress_line.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "base/clock.h"

#define ERASE_TO_END "\033[K"
#define REDRAW_PERIOD 0.2 /* seconds */
#define PLAIN_PERIOD 10.0

bool progress_line_is_possible(void)
{
    const char *terminal = getenv("TERM");
    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

bool progress_line_is_in_background(void)
{
    pid_t foreground = tcgetpgrp(STDERR_FILENO);
    return foreground > 0 && foreground != getpgrp();
}

void progress_line_draw(const char *text)
{
    /* A line that wraps could not be redrawn. */
    struct winsize window = {0};
    bool has_width = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col;
    fprintf(stderr, "\r%.*s" ERASE_TO_END, has_width ? window.ws_col - 1 : (int)strlen(text), text);
}

void progress_line_erase(void)
{
    fputs("\r" ERASE_TO_END, stderr);
}

bool progress_line_is_due(struct progress_pace *pace)
{
    double now = clock_monotonic();
    if (now < pace->due)
        return false;
    bool has_started = pace->due > 0;
    pace->due = now + (progress_line_is_possible() ? REDRAW_PERIOD : PLAIN_PERIOD);
    return has_started && !progress_line_is_in_background();
}

void progress_line_show(struct progress_pace *pace, const char *text)
{
    pace->is_drawn = progress_line_is_possible();
    if (pace->is_drawn)
        progress_line_draw(text);
    else
        fprintf(stderr, "%s\n", text);
}

void progress_line_hide(struct progress_pace *pace)
{
    if (pace->is_drawn)
        progress_line_erase();
    pace->is_drawn = false;
}
