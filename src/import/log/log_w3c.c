/* The W3C extended format, as CloudFront and IIS write it. Each #Fields replaces the last. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "import/log/log_format.h"

/* The start of CloudFront's, for a file that has lost its header. */
#define CLOUDFRONT_FIELDS                                                     \
    "date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem " \
    "sc-status cs(Referer) cs(User-Agent) cs-uri-query cs(Cookie) "           \
    "x-edge-result-type x-edge-request-id x-host-header"

struct w3c_log {
    struct log_columns columns; /* none before #Fields */
    bool is_cloudfront, is_iis;
    char date[32]; /* of the last #Date, for lines that have only a time */
    char **cells;
    size_t count, reserved;
};

static void read_fields(struct w3c_log *log, const struct log_settings *settings, char *names)
{
    log->columns = (struct log_columns){0};
    log->is_cloudfront = strstr(names, "x-edge-");
    for (char *name; (name = strsep(&names, " \t"));)
        if (*name)
            log_columns_add(&log->columns, log_columns_find(settings, name));
}

static enum log_split read_directive(struct w3c_log *log, const struct log_settings *settings,
                                     char *line)
{
    char *value = line;
    const char *name = strsep(&value, ":");
    if (!value)
        return LOG_SPLIT_FOREIGN;
    value += strspn(value, " \t");
    if (strcasecmp(name, "#Fields") == 0)
        read_fields(log, settings, value);
    else if (strcasecmp(name, "#Date") == 0)
        snprintf(log->date, sizeof log->date, "%.*s", (int)strcspn(value, " \t"), value);
    else if (strcasecmp(name, "#Software") == 0)
        log->is_iis = strstr(value, "Internet Information S");
    else
        return LOG_SPLIT_FOREIGN;
    return LOG_SPLIT_HEADER;
}

static bool is_like_cloudfront(const char *line)
{
    static const char shape[] = "0000-00-00\t00:00:00\tAAA";
    for (size_t i = 0; shape[i]; i++) {
        int character = (unsigned char)line[i];
        if (shape[i] != (isdigit(character) ? '0' : isupper(character) ? 'A' : character))
            return false;
    }
    return true;
}

/* At tabs if it has any. Otherwise at spaces, except those in a quoted string. */
static void cut_line(struct w3c_log *log, char *at, bool has_tabs)
{
    for (log->count = 0; at && *(at += has_tabs ? 0 : strspn(at, " "));) {
        char *closing = *at == '"' && !has_tabs ? strstr(at + 1, "\" ") : NULL;
        char *cell = at;
        at = closing ? closing : at;
        strsep(&at, has_tabs ? "\t" : " ");
        size_t length = strlen(cell);
        if (length > 1 && *cell == '"' && cell[length - 1] == '"')
            (cell++)[length - 1] = '\0';
        log->cells = memory_reserve(log->cells, &log->reserved, log->count + 1, sizeof(char *));
        log->cells[log->count++] = cell;
    }
}

/* CloudFront escapes the percent signs of a URL, so that its "%20" is logged as "%2520". */
static void undo_second_encoding(char *text)
{
    char *out = text ? strchr(text, '%') : NULL;
    if (!out)
        return;
    for (const char *at = out; *at; at += text_starts_with(at, "%25") ? 3 : 1)
        *out++ = *at;
    *out = '\0';
}

/* IIS writes a space as a plus, and by default refuses a path that has one. */
static void restore_spaces(char *path)
{
    for (; path && (path = strchr(path, '+')); path++)
        *path = ' ';
}

static enum log_split split_entry(struct w3c_log *log, char *line, struct log_entry *entry)
{
    const char *lacking = NULL;
    if (log_columns_count_lacking(&log->columns, &lacking)) {
        error_set(&entry->fault, ERROR_SYNTAX,
                  "#Fields has none for the %s: log date, time, cs-uri-stem and sc-bytes, or name "
                  "one with --column %s=NAME",
                  lacking, lacking);
        return LOG_SPLIT_DAMAGED;
    }
    bool has_tabs = strchr(line, '\t');
    cut_line(log, line, has_tabs);
    if (!log_columns_pick(&log->columns, log->cells, log->count, entry->fields) ||
        (!has_tabs && log->count != log->columns.count)) {
        error_set(&entry->fault, ERROR_SYNTAX, "it has %zu field%s, and #Fields has %zu",
                  log->count, log->count == 1 ? "" : "s", log->columns.count);
        return LOG_SPLIT_DAMAGED;
    }
    if (!entry->fields[LOG_FIELD_DATE])
        entry->fields[LOG_FIELD_DATE] = log->date;
    if (log->is_cloudfront) {
        undo_second_encoding(entry->fields[LOG_FIELD_URL]);
        undo_second_encoding(entry->fields[LOG_FIELD_QUERY]);
    } else if (log->is_iis) {
        restore_spaces(entry->fields[LOG_FIELD_URL]);
    }
    return LOG_SPLIT_ENTRY;
}

static enum log_split split(void *state, const struct log_settings *settings, char *line,
                            struct log_entry *entry)
{
    struct w3c_log *log = state;
    if (*line == '#')
        return read_directive(log, settings, line);
    if (!log->columns.count && is_like_cloudfront(line))
        read_fields(log, settings, (char[]){CLOUDFRONT_FIELDS});
    return log->columns.count ? split_entry(log, line, entry) : LOG_SPLIT_FOREIGN;
}

static void clear(void *state)
{
    free(((struct w3c_log *)state)->cells);
}

const struct log_format log_w3c_format = {
    .name = "w3c",
    .shape = "under a #Fields line",
    .state_size = sizeof(struct w3c_log),
    .split = split,
    .clear = clear,
};
