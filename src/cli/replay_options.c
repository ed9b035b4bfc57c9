/* Reads sizes, shares, lists and times. */
#include "cli/replay_options.h"

#include <ctype.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"

#define LONGEST_INTERVAL (366 * 86400.0)

void replay_options_set_defaults(void *settings)
{
    ((struct replay_options *)settings)->warm_up_share = 0.25;
}

const char *replay_options_set_problem(void *settings, const char *text)
{
    ((struct replay_options *)settings)->problem = text;
    return NULL;
}

const char *replay_options_set_html(void *settings, const char *text)
{
    ((struct replay_options *)settings)->html = text;
    return NULL;
}

/* "25%" or "0.25". */
static bool parse_share(const char *text, double *share)
{
    struct text digits = text_trim((struct text){text, strlen(text)});
    bool is_percent = digits.length && digits.data[digits.length - 1] == '%';
    char *number = memory_format("%.*s", (int)digits.length - is_percent, digits.data);
    bool good = !units_parse_number(number, share);
    free(number);
    *share /= is_percent ? 100 : 1;
    return good;
}

/* Calls `take` for each part between commas, up to the first fault. */
static const char *take_list(void *settings, const char *text, remote_setter *take)
{
    char *copy = memory_copy_text(text);
    const char *cause = NULL;
    for (char *rest = copy; rest && !cause;)
        cause = take(settings, strsep(&rest, ","));
    free(copy);
    return cause;
}

static const char *add_capacity(void *settings, const char *text)
{
    struct replay_options *options = settings;
    if (options->size_count == REPLAY_MOST_SIZES)
        return "gives more than 32 sizes";
    struct replay_size size = {0};
    if (!parse_share(text, &size.share) || (!strchr(text, '%') && size.share >= 1)) {
        size.share = 0;
        const char *cause = units_parse_size(text, &size.bytes);
        if (cause && isdigit((unsigned char)text[0]) && !strchr(text, '%'))
            return cause;
    }
    if (size.bytes <= 0 && size.share <= 0)
        return "must be above 0: a size such as 500GB, a share such as 1%, or a list of them";
    options->sizes[options->size_count++] = size;
    return NULL;
}

/* As in "1,5TB" or "1,2,4%", where the 1 is not meant as one byte. */
static bool lends_unit(const char *list)
{
    bool has_unit = list[0] && !isdigit((unsigned char)list[strlen(list) - 1]);
    for (const char *at = list; has_unit && *at; at++)
        if (isdigit((unsigned char)at[0]) && at[1] == ',')
            return true;
    return false;
}

const char *replay_options_add_capacities(void *settings, const char *text)
{
    if (lends_unit(text))
        return "needs a unit on each size, as in 1%,2%, and a point for decimals, as in 1.5TB";
    return take_list(settings, text, add_capacity);
}

static const char *add_reach(void *settings, const char *text)
{
    struct replay_layout *layout = &((struct replay_options *)settings)->layout;
    if (layout->reach_count == REPLAY_MOST_DISTANCES)
        return "has more than 32 distances";
    double *reach = &layout->reach[layout->reach_count++];
    return parse_share(text, reach) && *reach <= 1
               ? NULL
               : "must be a number from 0 to 1, or a list by distance such as 0.9,0.6,0";
}

const char *replay_options_set_reach(void *settings, const char *text)
{
    ((struct replay_options *)settings)->layout.reach_count = 0;
    return take_list(settings, text, add_reach);
}

const char *replay_options_set_fill(void *settings, const char *text)
{
    struct replay_options *options = settings;
    options->has_fill = true;
    return fill_mode_parse(text, &options->fill);
}

void replay_options_describe_fill(const void *settings, struct buffer *out)
{
    (void)settings;
    buffer_add_text(out, "on_demand, now, or HH:MM-HH:MM in UTC");
}

const char *replay_options_set_interval(void *settings, const char *text)
{
    double *interval = &((struct replay_options *)settings)->interval;
    const char *cause = units_parse_duration(text, interval);
    return cause || (*interval >= 1 && *interval <= LONGEST_INTERVAL) ? cause
                                                                      : "must be from 1s to 366d";
}

const char *replay_options_set_time_limit(void *settings, const char *text)
{
    double *limit = &((struct replay_options *)settings)->time_limit;
    const char *cause = units_parse_duration(text, limit);
    return cause || *limit > 0 ? cause : "must be above 0";
}

const char *replay_options_set_warm_up(void *settings, const char *text)
{
    struct replay_options *options = settings;
    options->warm_up_seconds = 0;
    if (parse_share(text, &options->warm_up_share) && options->warm_up_share < 1)
        return NULL;
    options->warm_up_share = 0;
    return units_parse_duration(text, &options->warm_up_seconds)
               ? "must be a share below 100%, such as 25%, or a time such as 2d"
               : NULL;
}
