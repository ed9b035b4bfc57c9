/* When a node fetches its plan: at once, as viewers ask, or in a daily window. Any thread. */
#ifndef GGAP_MODEL_FILL_MODE_H
#define GGAP_MODEL_FILL_MODE_H

#include <stdbool.h>

#define FILL_MODE_TEXT_SIZE sizeof "HH:MM-HH:MM"
#define FILL_MODE_MINUTES_PER_DAY (24 * 60)

enum fill_timing {
    FILL_NOW,
    FILL_ON_DEMAND,
    FILL_IN_WINDOW, /* and on demand outside it */
};

/* Zeroed, it is "now". */
struct fill_mode {
    enum fill_timing timing;
    /* A window's minutes of the day by the node's clock, else 0. It excludes `end`, and wraps
     * midnight if that is before `start`. */
    int start, end;
};

/* Reads "now", "on_demand" or "HH:MM-HH:MM". NULL, or a cause that reads on from the text. */
const char *fill_mode_parse(const char *text, struct fill_mode *mode);
/* The canonical text. Returns `text`. */
const char *fill_mode_format(const struct fill_mode *mode, char text[FILL_MODE_TEXT_SIZE]);
bool fill_mode_equal(const struct fill_mode *left, const struct fill_mode *right);
/* Whether the node then fetches what nobody has asked for. Pins are fetched at any time. */
bool fill_mode_prefetches(const struct fill_mode *mode, int minute_of_day);

#endif
