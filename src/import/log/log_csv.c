/*
 * CSV with a header. sheet/csv.h copies a whole text and stops at its first fault, so rows are cut
 * here, in place; titles, spaces and numbers follow the rules of sheets.
 */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "import/log/log_format.h"
#include "import/sheet/cell.h"
#include "import/sheet/csv.h"
#include "import/sheet/number.h"
#include "import/sheet/words.h"

#define SEPARATORS ",;\t| "
#define DIGITS "0123456789"

struct csv_log {
    char separator; /* 0 before the header */
    struct log_columns columns;
    int64_t unit;      /* bytes, as the title of their column says */
    unsigned evidence; /* of the decimal mark */
    char **cells;
    size_t count, reserved;
    struct buffer copy, number;
};

static bool is_padding(char character, char separator)
{
    return (character == ' ' || character == '\t') && character != separator;
}

static bool is_open(struct text text, char separator)
{
    if (!memchr(text.data, '"', text.length))
        return false;
    bool starts_cell = true, is_quoted = false, has_closed = false;
    for (const char *at = text.data; at < text.data + text.length; at++) {
        if (is_quoted) {
            is_quoted = *at != '"';
            has_closed = !is_quoted;
            continue;
        }
        is_quoted = *at == '"' && (starts_cell || (has_closed && at[-1] == '"'));
        if (has_closed && !is_quoted && *at != separator && !is_padding(*at, separator))
            return true; /* this quote is not the one that closes it */
        has_closed = has_closed && *at != separator;
        starts_cell = *at == separator || (starts_cell && is_padding(*at, separator));
    }
    return is_quoted;
}

static void join(const void *state, struct log_lines *lines, struct log_line *line)
{
    log_lines_join(lines, line, is_open, ((const struct csv_log *)state)->separator);
}

/* Removes the quotes in place. Returns what follows them, or NULL if they are not closed. */
static char *unquote(char *cell)
{
    char *out = cell;
    for (char *at = cell + 1; *at; at++) {
        if (*at == '"' && *++at != '"') {
            *out = '\0';
            return at;
        }
        *out++ = *at;
    }
    return NULL;
}

static char *trim(char *cell, char *end)
{
    bool is_bare = end > cell && *cell > ' ' && end[-1] > ' ' && !((*cell | end[-1]) & 0x80);
    return is_bare ? cell : csv_trim(cell);
}

/* False if a quote is out of place. */
static bool cut_row(struct csv_log *log, char *at, char separator)
{
    log->count = 0;
    for (bool is_last = false; !is_last;) {
        while (is_padding(*at, separator))
            at++;
        at += at[0] == '=' && at[1] == '"'; /* how a spreadsheet keeps text as it is */
        char *cell = at;
        bool is_quoted = *cell == '"';
        at = is_quoted ? unquote(cell) : strchrnul(cell, separator);
        while (at && is_quoted && is_padding(*at, separator))
            at++;
        if (!at || (*at && *at != separator))
            return false;
        is_last = !*at;
        *at = '\0';
        log->cells = memory_reserve(log->cells, &log->reserved, log->count + 1, sizeof(char *));
        log->cells[log->count++] = trim(cell, is_quoted ? cell + strlen(cell) : at);
        at++;
    }
    return true;
}

static bool cut_copy(struct csv_log *log, const char *line, char separator)
{
    buffer_clear(&log->copy);
    buffer_add_text(&log->copy, line);
    return cut_row(log, log->copy.data, separator);
}

static int64_t read_unit(const char *text)
{
    char size[32];
    int64_t bytes = 0;
    snprintf(size, sizeof size, "1 %.*s", (int)strcspn(text, ")]"), text);
    return units_parse_size(size, &bytes) ? 0 : bytes;
}

/* A title may end with a note or a unit: "Time (UTC)", "Size [MB]", "size_kb". */
static struct log_meaning read_title(const struct log_settings *settings, char *title,
                                     int64_t *unit)
{
    struct log_meaning meaning = log_columns_find(settings, title);
    char *note = strpbrk(title, "([");
    bool has_brackets = note;
    for (char *at = title; !has_brackets && *at; at++)
        note = *at == '_' || *at == ' ' ? at : note;
    *unit = note ? read_unit(note + 1) : 0;
    if (!meaning.rank && note && (has_brackets || *unit)) {
        *note = '\0';
        meaning = log_columns_find(settings, title);
    }
    return meaning;
}

/* Returns how many of the needed columns the cells lack, and takes them if that is none. */
static int try_header(struct csv_log *log, const struct log_settings *settings, char separator,
                      const char **lacking)
{
    struct log_columns columns = {0};
    int64_t unit = 0, bytes_unit = 0;
    for (size_t i = 0; i < log->count; i++)
        if (log_columns_add(&columns, read_title(settings, log->cells[i], &unit)) ==
            LOG_FIELD_BYTES)
            bytes_unit = unit;
    int count = log_columns_count_lacking(&columns, lacking);
    if (!count) {
        log->separator = separator;
        log->columns = columns;
        log->unit = bytes_unit ? bytes_unit : 1;
    }
    return count;
}

static enum log_split read_header(struct csv_log *log, const struct log_settings *settings,
                                  const char *line, struct log_entry *entry)
{
    enum log_split result = LOG_SPLIT_FOREIGN;
    for (const char *separator = SEPARATORS; *separator; separator++) {
        const char *lacking = NULL;
        if (!strchr(line, *separator) || !cut_copy(log, line, *separator))
            continue;
        int count = try_header(log, settings, *separator, &lacking);
        if (!count)
            return LOG_SPLIT_HEADER;
        if (count == 1 && *separator != ' ') {
            error_set(&entry->fault, ERROR_SYNTAX,
                      "the header has no column for the %s; name it with --column %s=NAME", lacking,
                      lacking);
            result = LOG_SPLIT_DAMAGED;
        }
    }
    return result;
}

/* Takes a first row for time,node,content,bytes if it can be nothing else. */
static bool assume_header(struct csv_log *log, const struct log_settings *settings,
                          const char *line)
{
    static const enum log_field usual[] = {LOG_FIELD_TIME, LOG_FIELD_NODE, LOG_FIELD_CONTENT,
                                           LOG_FIELD_BYTES};
    struct log_clock clock = {.calendar = settings->calendar};
    double time = 0;
    if (!cut_copy(log, line, ',') || log->count != ARRAY_LENGTH(usual) ||
        log_time_read(&clock, log->cells[0], &time) || !*log->cells[3] ||
        log->cells[3][strspn(log->cells[3], DIGITS)])
        return false;
    /* The second could as well be the viewer's address. */
    if (strchr(log->cells[1], ':') || (strchr(log->cells[1], '.') && !settings->node))
        return false;
    for (size_t i = 0; i < ARRAY_LENGTH(usual); i++)
        log_columns_add(&log->columns, (struct log_meaning){usual[i], LOG_RANK_CHOSEN});
    log->separator = ',';
    log->unit = 1;
    return true;
}

/* Rewrites "1,234,567", "1.5 MB" and the like as plain digits. */
static bool read_size(struct csv_log *log, struct log_entry *entry)
{
    const char *cell = entry->fields[LOG_FIELD_BYTES], *unit = "";
    if (log->unit == 1 && *cell && !cell[strspn(cell, DIGITS)])
        return true;
    if (sheet_cell_is_blank(cell)) {
        entry->fields[LOG_FIELD_BYTES] = NULL;
        return strcmp(cell, "-") == 0 || entry->fields[LOG_FIELD_STATUS] ||
               error_set(&entry->fault, ERROR_SYNTAX, "it has no size");
    }
    log->evidence |= sheet_number_evidence(cell);
    unsigned evidence = log->evidence;
    /* Bytes are whole, so the mark of "1,500" separates thousands. */
    if (log->unit == 1 && !cell[strspn(cell, DIGITS ".,")] && !sheet_number_evidence(cell))
        evidence = strchr(cell, ',') ? SHEET_DECIMAL_POINT : SHEET_DECIMAL_COMMA;
    else if (!evidence && log->separator == ',')
        evidence = SHEET_DECIMAL_POINT;
    double number = 0;
    const char *fault = sheet_number_read_value(cell, evidence, &number, &unit);
    double scale = (double)(*unit ? read_unit(unit) : log->unit);
    if (fault && strstr(fault, "--decimal"))
        fault = "is ambiguous, as its mark may start decimals or separate thousands";
    if (!fault && (scale == 0 || number < 0))
        fault = scale == 0 ? "has an unknown unit" : "must not be negative";
    if (fault)
        return log_entry_refuse(entry, "size", cell, fault);
    buffer_clear(&log->number);
    buffer_add_format(&log->number, "%.0f", round(number * scale));
    entry->fields[LOG_FIELD_BYTES] = log->number.data;
    return true;
}

/* An empty row, or a sum under the table. */
static bool is_decoration(const struct csv_log *log)
{
    for (size_t i = 0; i < log->count; i++)
        if (*log->cells[i])
            return sheet_is_total(log->cells[i]);
    return true;
}

static bool starts_with_digit(const char *text)
{
    return text && *text >= '0' && *text <= '9';
}

static enum log_split split_row(struct csv_log *log, const struct log_settings *settings,
                                const char *line, struct log_entry *entry)
{
    if (!cut_copy(log, line, log->separator)) {
        error_set(&entry->fault, ERROR_SYNTAX,
                  "a quote is never closed, or a cell goes on after it");
        return LOG_SPLIT_DAMAGED;
    }
    bool has_all = log_columns_pick(&log->columns, log->cells, log->count, entry->fields);
    if (!starts_with_digit(entry->fields[LOG_FIELD_TIME]) &&
        !starts_with_digit(entry->fields[LOG_FIELD_DATE])) {
        /* Files that were joined each bring a header. */
        if (is_decoration(log) || read_header(log, settings, line, entry) == LOG_SPLIT_HEADER)
            return LOG_SPLIT_HEADER;
        cut_copy(log, line, log->separator);
        log_columns_pick(&log->columns, log->cells, log->count, entry->fields);
    }
    while (log->count > log->columns.count && !*log->cells[log->count - 1])
        log->count--;
    if (!has_all || log->count > log->columns.count) {
        error_set(&entry->fault, ERROR_SYNTAX, "it has %zu cell%s, and the header has %zu",
                  log->count, log->count == 1 ? "" : "s", log->columns.count);
        return LOG_SPLIT_DAMAGED;
    }
    return read_size(log, entry) ? LOG_SPLIT_ENTRY : LOG_SPLIT_DAMAGED;
}

static enum log_split split(void *state, const struct log_settings *settings, char *line,
                            struct log_entry *entry)
{
    struct csv_log *log = state;
    if (log->separator)
        return split_row(log, settings, line, entry);
    enum log_split result = read_header(log, settings, line, entry);
    if (result == LOG_SPLIT_FOREIGN && assume_header(log, settings, line))
        return split_row(log, settings, line, entry);
    return result;
}

static void clear(void *state)
{
    struct csv_log *log = state;
    free(log->cells);
    buffer_free(&log->copy);
    buffer_free(&log->number);
}

const struct log_format log_csv_format = {
    .name = "csv",
    .shape = "a header such as time,node,content,bytes",
    .state_size = sizeof(struct csv_log),
    .split = split,
    .join = join,
    .clear = clear,
};
