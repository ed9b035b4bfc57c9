/* The text of a node's `fill`, which the daemon and the agent both read. */
#include "model/fill_mode.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

/* Reads H:MM or HH:MM, and moves past it. */
static bool read_time(const char **text, int *hour, int *minute)
{
    const unsigned char *at = (const unsigned char *)*text;
    if (!isdigit(*at))
        return false;
    *hour = *at++ - '0';
    if (isdigit(*at))
        *hour = *hour * 10 + (*at++ - '0');
    if (at[0] != ':' || !isdigit(at[1]) || !isdigit(at[2]))
        return false;
    *minute = (at[1] - '0') * 10 + (at[2] - '0');
    *text = (const char *)at + 3;
    return true;
}

static const char *parse_window(const char *text, struct fill_mode *mode)
{
    int bounds[2];
    for (int i = 0; i < 2; i++) {
        int hour = 0;
        int minute = 0;
        if (!read_time(&text, &hour, &minute) || *text++ != (i == 0 ? '-' : '\0'))
            return "is not now, on_demand or a window such as 02:00-06:00";
        if (minute >= 60 || hour * 60 + minute > FILL_MODE_MINUTES_PER_DAY)
            return "has a time that is not between 00:00 and 24:00";
        bounds[i] = hour * 60 + minute;
    }
    bounds[0] %= FILL_MODE_MINUTES_PER_DAY;
    if (bounds[0] == bounds[1])
        return "ends when it starts: use now for always, or on_demand for never";
    *mode = (struct fill_mode){FILL_IN_WINDOW, bounds[0], bounds[1]};
    return NULL;
}

const char *fill_mode_parse(const char *text, struct fill_mode *mode)
{
    if (strcmp(text, "now") == 0)
        *mode = (struct fill_mode){.timing = FILL_NOW};
    else if (strcmp(text, "on_demand") == 0)
        *mode = (struct fill_mode){.timing = FILL_ON_DEMAND};
    else
        return parse_window(text, mode);
    return NULL;
}

const char *fill_mode_format(const struct fill_mode *mode, char text[FILL_MODE_TEXT_SIZE])
{
    unsigned start = (unsigned)mode->start;
    unsigned end = (unsigned)mode->end;
    if (mode->timing == FILL_IN_WINDOW)
        snprintf(text, FILL_MODE_TEXT_SIZE, "%02u:%02u-%02u:%02u", start / 60 % 100, start % 60,
                 end / 60 % 100, end % 60);
    else
        snprintf(text, FILL_MODE_TEXT_SIZE, "%s", mode->timing == FILL_NOW ? "now" : "on_demand");
    return text;
}

bool fill_mode_equal(const struct fill_mode *left, const struct fill_mode *right)
{
    return left->timing == right->timing && left->start == right->start && left->end == right->end;
}

bool fill_mode_prefetches(const struct fill_mode *mode, int minute_of_day)
{
    if (mode->timing != FILL_IN_WINDOW)
        return mode->timing == FILL_NOW;
    if (mode->start < mode->end)
        return minute_of_day >= mode->start && minute_of_day < mode->end;
    return minute_of_day >= mode->start || minute_of_day < mode->end;
}
