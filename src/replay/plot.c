/* Scales, axes and curves. */
#include "replay/plot.h"

#include <math.h>
#include <string.h>

#include "replay/study.h"

#define WIDTH 860
#define HEIGHT 340
#define LEFT 76.0
#define RIGHT (WIDTH - 44.0)
#define TOP 12.0
#define BOTTOM (HEIGHT - 52.0)
#define LETTER_WIDTH 8.0
#define MOST_GRID_LINES 7
/* One step's prefetching can cost many times its traffic, which would flatten all the rest. */
#define LOWEST_SHARE (-1.0)

/* The vertical axis runs from `low` steps to `high` steps. */
struct share_axis {
    double step;
    int low, high;
};

static struct share_axis choose_axis(const struct replay_plot *plot)
{
    double least = 0, most = 0.01;
    for (size_t c = 0; c < plot->curve_count; c++) {
        for (size_t i = 0; i < plot->column_count; i++) {
            least = fmin(least, plot->curves[c].shares[i]);
            most = fmax(most, plot->curves[c].shares[i]);
        }
    }
    least = fmax(least, LOWEST_SHARE);
    static const double steps[] = {0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5};
    const double *step = steps;
    while (*step < 0.5 && (most - least) / *step > MOST_GRID_LINES)
        step++;
    return (struct share_axis){*step, (int)floor(least / *step), (int)ceil(most / *step)};
}

static double place_x(double x)
{
    return LEFT + x * (RIGHT - LEFT);
}

static double place_y(const struct share_axis *axis, double share)
{
    double height = (share / axis->step - axis->low) / (axis->high - axis->low);
    return BOTTOM - fmax(0, height) * (BOTTOM - TOP);
}

static void write_grid(const struct share_axis *axis, struct buffer *out)
{
    for (int line = axis->low; line <= axis->high; line++) {
        double y = place_y(axis, line * axis->step);
        buffer_add_format(out,
                          "<path class='%s' d='M%.1f %.1fH%.1f'/>"
                          "<text x='%.1f' y='%.1f' text-anchor='end'>%.0f%%</text>\n",
                          line ? "grid" : "axis", LEFT, y, RIGHT, LEFT - 8, y + 4,
                          100 * line * axis->step);
    }
    buffer_add_format(out,
                      "<text transform='translate(16 %.1f) rotate(-90)' text-anchor='middle'>"
                      "backhaul saved, %% of bytes asked for</text>\n",
                      (TOP + BOTTOM) / 2);
}

static void write_ticks(const struct replay_plot *plot, struct buffer *out)
{
    double free_from = 0;
    for (size_t i = 0; i < plot->column_count; i++) {
        const struct replay_column *column = &plot->columns[i];
        double x = place_x(column->x), half = (double)strlen(column->label.text) * LETTER_WIDTH / 2;
        if (!column->has_tick || x - half < free_from || x + half > WIDTH)
            continue;
        free_from = x + half;
        buffer_add_format(out,
                          "<path class='axis' d='M%.1f %.1fv5'/>"
                          "<text x='%.1f' y='%.1f' text-anchor='middle'>%s</text>\n",
                          x, BOTTOM, x, BOTTOM + 20, column->label.text);
    }
    buffer_add_format(out, "<text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n", place_x(0.5),
                      HEIGHT - 8, plot->x_label);
}

static void write_curve(const struct replay_plot *plot, const struct replay_curve *curve,
                        const struct share_axis *axis, struct buffer *out)
{
    buffer_add_format(out, "<g class='curve %s'><path d='", curve->style);
    for (size_t i = 0; i < plot->column_count; i++)
        if (!isnan(curve->shares[i]))
            buffer_add_format(out, "%c%.1f %.1f", i && !isnan(curve->shares[i - 1]) ? 'L' : 'M',
                              place_x(plot->columns[i].x), place_y(axis, curve->shares[i]));
    buffer_add_text(out, "'/>\n");
    for (size_t i = 0; i < plot->column_count; i++)
        if (!isnan(curve->shares[i]))
            buffer_add_format(
                out, "<circle cx='%.1f' cy='%.1f' r='%d'><title>%s, %s: %s</title></circle>\n",
                place_x(plot->columns[i].x), place_y(axis, curve->shares[i]),
                plot->column_count > 20 ? 2 : 4, curve->label, plot->columns[i].label.text,
                replay_study_format_share(curve->shares[i]).text);
    buffer_add_text(out, "</g>\n");
}

void replay_plot_write(const struct replay_plot *plot, struct buffer *out)
{
    struct share_axis axis = choose_axis(plot);
    buffer_add_text(out, "<ul class='legend'>");
    for (size_t c = 0; c < plot->curve_count; c++)
        buffer_add_format(out, "<li><i class='%s'></i>%s</li>", plot->curves[c].style,
                          plot->curves[c].label);
    if (plot->warm_up > 0)
        buffer_add_text(out, "<li><i class='warm-up'></i>warm-up, not counted</li>");
    buffer_add_format(out,
                      "</ul>\n<div class='wide'><svg viewBox='0 0 %d %d' role='img' "
                      "aria-label='%s'>\n",
                      WIDTH, HEIGHT, plot->title);
    if (plot->warm_up > 0)
        buffer_add_format(out,
                          "<rect class='warm-up' x='%.1f' y='%.1f' width='%.1f' height='%.1f'/>\n",
                          LEFT, TOP, place_x(fmin(1, plot->warm_up)) - LEFT, BOTTOM - TOP);
    write_grid(&axis, out);
    write_ticks(plot, out);
    for (size_t c = plot->curve_count; c-- > 0;)
        write_curve(plot, &plot->curves[c], &axis, out);
    buffer_add_text(out, "</svg></div>\n");
}
