/* Reads the options about logs. */
#include "cli/log_options.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/memory.h"
#include "base/units.h"
#include "import/log/log_columns.h"
#include "import/log/log_reader.h"
#include "model/id.h"

static struct log_settings *log_of(void *settings)
{
    return &((struct log_options *)settings)->log;
}

static const char *add_choice(struct log_choices *choices, const char *text)
{
    if (!*text)
        return "must not be empty";
    if (choices->count == LOG_MAX_CHOICES)
        return "is one too many: the option can be given 256 times";
    choices->texts[choices->count++] = text;
    return NULL;
}

const char *log_options_set_node(void *settings, const char *text)
{
    log_of(settings)->node = text;
    struct error ignored;
    return id_check_node(text, &ignored) ? NULL : "must be the id of a node";
}

const char *log_options_add_rename(void *settings, const char *text)
{
    const char *mark = strchr(text, '=');
    struct error ignored;
    if (!mark || mark == text || !id_check_node(mark + 1, &ignored))
        return "must be a name or pattern, then =, then the id of a node";
    return add_choice(&log_of(settings)->renames, text);
}

const char *log_options_set_format(void *settings, const char *text)
{
    const char *wanted = strcmp(text, "combined") == 0 ? "common" : text, *name = NULL;
    for (size_t i = 0; (name = log_reader_name_format(i)) && strcmp(name, wanted) != 0;)
        i++;
    log_of(settings)->format = name;
    return name || strcmp(text, "auto") == 0 ? NULL : "is not a format of logs";
}

void log_options_describe_format(const void *settings, struct buffer *out)
{
    (void)settings;
    for (size_t i = 0; log_reader_name_format(i); i++)
        buffer_add_format(out, "%s%s", i ? ", " : "", log_reader_name_format(i));
    buffer_add_text(out, "; default auto");
}

const char *log_options_add_column(void *settings, const char *text)
{
    const char *fault = log_columns_check_choice(text);
    return fault ? fault : add_choice(&log_of(settings)->columns, text);
}

/* The C library would take an unknown name for UTC. */
static bool is_time_zone(const char *name)
{
    const char *folder = getenv("TZDIR");
    char *path = memory_format("%s/%s", folder && *folder ? folder : "/usr/share/zoneinfo", name);
    FILE *file = fopen(path, "rbe");
    char start[4];
    bool is_zone = file && fread(start, sizeof start, 1, file) && memcmp(start, "TZif", 4) == 0;
    if (file)
        fclose(file);
    free(path);
    return is_zone;
}

const char *log_options_set_time_zone(void *settings, const char *text)
{
    struct log_calendar *calendar = &log_of(settings)->calendar;
    calendar->is_local = !log_time_read_offset(text, &calendar->offset);
    if (calendar->is_local && strcmp(text, "local") != 0) {
        if (!is_time_zone(text))
            return "must be an offset such as +02:00, local, or a name from the tzdata package "
                   "such as Europe/Berlin";
        setenv("TZ", text, 1);
    }
    tzset();
    return NULL;
}

const char *log_options_set_date_order(void *settings, const char *text)
{
    bool day_first = strcmp(text, "dmy") == 0;
    log_of(settings)->calendar.order =
        day_first ? LOG_DATE_ORDER_DAY_FIRST : LOG_DATE_ORDER_MONTH_FIRST;
    return day_first || strcmp(text, "mdy") == 0 ? NULL : "is not an order of dates";
}

void log_options_describe_date_order(const void *settings, struct buffer *out)
{
    (void)settings;
    buffer_add_text(out, "dmy or mdy");
}

const char *log_options_set_since(void *settings, const char *text)
{
    ((struct log_options *)settings)->since = text;
    return NULL;
}

const char *log_options_set_until(void *settings, const char *text)
{
    ((struct log_options *)settings)->until = text;
    return NULL;
}

const char *log_options_add_host(void *settings, const char *text)
{
    return add_choice(&log_of(settings)->hosts, text);
}

const char *log_options_set_keep_hosts(void *settings, const char *text)
{
    (void)text;
    log_of(settings)->keeps_hosts = true;
    return NULL;
}

const char *log_options_add_parameter(void *settings, const char *text)
{
    if (strpbrk(text, "=&?"))
        return "must be the name of one parameter";
    return add_choice(&log_of(settings)->parameters, text);
}

/* An age is rounded to the start of its minute, so that runs at different moments cut alike. */
static bool read_limit(const char *option, const char *text, struct log_calendar calendar,
                       double *time)
{
    if (!text)
        return true;
    double age = 0;
    const char *fault = NULL;
    if (*text && isalpha((unsigned char)text[strlen(text) - 1]) &&
        !units_parse_duration(text, &age))
        *time = floor((clock_wall() - age) / 60) * 60;
    else
        fault = log_time_read(&(struct log_clock){.calendar = calendar}, text, time);
    if (fault)
        command_fail(COMMAND_BAD_INPUT, "--%s \"%s\" %s", option, text, fault);
    return !fault;
}

bool log_options_finish(const struct log_options *options, struct log_settings *settings)
{
    *settings = options->log;
    if (!read_limit("since", options->since, settings->calendar, &settings->since) ||
        !read_limit("until", options->until, settings->calendar, &settings->until))
        return false;
    if (options->until && fmax(settings->since, 0) >= settings->until) {
        command_fail(COMMAND_BAD_INPUT, "--until must be later than %s",
                     options->since ? "--since" : "1970");
        return false;
    }
    return true;
}
