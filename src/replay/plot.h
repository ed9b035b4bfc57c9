/* A line plot of shares, as inline SVG. Texts must be safe as HTML. Any thread. */
#ifndef GGAP_REPLAY_PLOT_H
#define GGAP_REPLAY_PLOT_H

#include <stdbool.h>

#include "base/buffer.h"
#include "base/units.h"

/* A place on the horizontal axis. */
struct replay_column {
    double x; /* from 0 at the left to 1 */
    struct units_text label;
    bool has_tick; /* the label is shown if there is room, and otherwise only on pointing */
};

struct replay_curve {
    const char *label;
    const char *style;    /* a class of the page */
    const double *shares; /* by column; NAN leaves a gap */
};

struct replay_plot {
    const char *title, *x_label;
    const struct replay_column *columns; /* by rising x */
    size_t column_count;
    const struct replay_curve *curves; /* the first is drawn on top */
    size_t curve_count;
    double warm_up; /* the x up to which it is shaded */
};

/* The plot and its legend. */
void replay_plot_write(const struct replay_plot *plot, struct buffer *out);

#endif
