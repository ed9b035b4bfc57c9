/*
 * Each line goes to the format of the line before it, and to the others only if that fails. So a
 * format is found at the first whole line, and may change where logs were joined.
 */
#include "import/log/log_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "import/log/log_format.h"

#define LINES_BETWEEN_ADVANCES 4096
#define MOST_TITLE_LINES 20

/* Those that need no header come first, as they are the stricter. */
static const struct log_format *const formats[] = {
    &log_common_format, &log_json_format, &log_squid_format, &log_w3c_format, &log_csv_format,
};

#define FORMAT_COUNT ARRAY_LENGTH(formats)

struct log_reader {
    const char *path;
    struct log_listener listener;
    struct log_totals *totals;
    struct log_lines lines;
    uint64_t line_number;
    struct buffer copy; /* of the line, for a format to cut up */
    struct log_entry entry;
    struct log_request request; /* and its fate, once a format has read an entry */
    enum log_fate fate;
    void *states[FORMAT_COUNT];
    size_t format; /* FORMAT_COUNT until one is known */
    bool is_forced, has_header_or_entry;
    uint64_t unreadable, readable;
};

const char *log_reader_name_format(size_t index)
{
    return index < FORMAT_COUNT ? formats[index]->name : NULL;
}

uint64_t log_reader_count_lines(const struct log_totals *totals)
{
    uint64_t count = 0;
    for (enum log_fate fate = 0; fate < LOG_FATE_COUNT; fate++)
        count += totals->lines[fate];
    return count;
}

struct log_reader *log_reader_adopt(int descriptor, const char *path,
                                    const struct log_settings *settings,
                                    struct log_listener listener, struct log_totals *totals)
{
    struct log_reader *reader = memory_allocate(1, sizeof *reader);
    reader->path = path;
    reader->listener = listener;
    reader->totals = totals;
    reader->lines.stream = log_stream_create(descriptor);
    reader->entry.settings = settings;
    reader->entry.clock.calendar = settings->calendar;
    reader->format = FORMAT_COUNT;
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        reader->states[i] = memory_allocate(1, formats[i]->state_size);
        if (settings->format && strcmp(settings->format, formats[i]->name) == 0)
            reader->format = i;
    }
    reader->is_forced = reader->format < FORMAT_COUNT;
    return reader;
}

struct log_reader *log_reader_open(const char *path, const struct log_settings *settings,
                                   struct log_listener listener, struct log_totals *totals,
                                   struct error *error)
{
    int descriptor = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) {
        error_set(error, ERROR_SYSTEM, "%s", strerror(errno));
        return NULL;
    }
    struct stat status;
    if (fstat(descriptor, &status) == 0 && S_ISDIR(status.st_mode)) {
        close(descriptor);
        error_set(error, ERROR_INVALID, "it is a folder; name the logs in it, as with FOLDER/*");
        return NULL;
    }
    return log_reader_adopt(descriptor, path, settings, listener, totals);
}

void log_reader_close(struct log_reader *reader)
{
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        if (formats[i]->clear)
            formats[i]->clear(reader->states[i]);
        free(reader->states[i]);
    }
    log_entry_clear(&reader->entry);
    buffer_free(&reader->copy);
    buffer_free(&reader->lines.window);
    log_stream_free(reader->lines.stream);
    free(reader);
}

/* An entry whose values make no sense is damaged, as another format's line can have its shape. */
static enum log_split read_as(struct log_reader *reader, size_t format, struct text line)
{
    struct log_entry *entry = &reader->entry;
    buffer_clear(&reader->copy);
    buffer_add(&reader->copy, line.data, line.length);
    memset(entry->fields, 0, sizeof entry->fields);
    enum log_split result =
        formats[format]->split(reader->states[format], entry->settings, reader->copy.data, entry);
    if (result != LOG_SPLIT_ENTRY)
        return result;
    reader->fate = log_entry_judge(entry, &reader->request);
    return reader->fate != LOG_FATE_UNREADABLE || entry->clock.is_ambiguous ? result
                                                                            : LOG_SPLIT_DAMAGED;
}

static bool is_success(enum log_split result)
{
    return result == LOG_SPLIT_ENTRY || result == LOG_SPLIT_HEADER;
}

/* If no other format takes the line, the cause is that of the first which knew it. */
static enum log_split read_as_others(struct log_reader *reader, struct text line,
                                     enum log_split verdict)
{
    struct error cause = reader->entry.fault;
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        enum log_split result = i == reader->format ? verdict : read_as(reader, i, line);
        if (is_success(result)) {
            reader->format = i;
            return result;
        }
        if (verdict == LOG_SPLIT_FOREIGN && result == LOG_SPLIT_DAMAGED &&
            reader->format == FORMAT_COUNT) {
            verdict = result;
            cause = reader->entry.fault;
        }
    }
    reader->entry.fault = cause;
    return verdict;
}

static enum log_split read_as_any(struct log_reader *reader, struct log_line *line)
{
    const struct log_format *format =
        reader->format < FORMAT_COUNT ? formats[reader->format] : NULL;
    if (format && format->join && reader->has_header_or_entry)
        format->join(reader->states[reader->format], &reader->lines, line);
    enum log_split result =
        format ? read_as(reader, reader->format, line->text) : LOG_SPLIT_FOREIGN;
    if (!is_success(result) && !reader->is_forced)
        result = read_as_others(reader, line->text, result);
    if (result == LOG_SPLIT_FOREIGN && format)
        error_set(&reader->entry.fault, ERROR_SYNTAX, "it is not %s", format->shape);
    else if (result == LOG_SPLIT_FOREIGN)
        error_set(&reader->entry.fault, ERROR_SYNTAX,
                  "it is in no known format: common, combined, JSON, W3C, Squid, or CSV under a "
                  "header such as time,node,content,bytes");
    return result;
}

/* The few lines above the header of a sheet are its title. */
static void forgive_title(struct log_reader *reader)
{
    if (formats[reader->format] != &log_csv_format || reader->unreadable > MOST_TITLE_LINES)
        return;
    struct log_totals *totals = reader->totals;
    totals->lines[LOG_FATE_UNREADABLE] -= reader->unreadable;
    reader->unreadable = 0;
    if (!totals->lines[LOG_FATE_UNREADABLE])
        totals->first_unreadable = (struct log_place){0};
}

/* LOG_FATE_COUNT for a line that is not counted. */
static enum log_fate read_line(struct log_reader *reader, struct log_line *line)
{
    if (line->fault) {
        error_set(&reader->entry.fault, ERROR_SYNTAX, "%s", line->fault);
        return LOG_FATE_UNREADABLE;
    }
    if (!text_trim(line->text).length)
        return LOG_FATE_COUNT;
    enum log_split result = read_as_any(reader, line);
    if (result == LOG_SPLIT_HEADER && !reader->has_header_or_entry)
        forgive_title(reader);
    reader->has_header_or_entry = reader->has_header_or_entry || is_success(result);
    if (result == LOG_SPLIT_ENTRY)
        return reader->fate;
    return result == LOG_SPLIT_HEADER || line->text.data[0] == '#' ? LOG_FATE_COUNT
                                                                   : LOG_FATE_UNREADABLE;
}

static void count_line(struct log_reader *reader, enum log_fate fate,
                       const struct log_request *request)
{
    struct log_totals *totals = reader->totals;
    struct log_place place = {reader->path, reader->line_number};
    bool is_first = !totals->lines[fate]++;
    if (fate == LOG_FATE_UNREADABLE) {
        reader->unreadable++;
        if (is_first) {
            totals->first_unreadable = place;
            snprintf(totals->cause, sizeof totals->cause, "%.*s", (int)sizeof totals->cause - 1,
                     reader->entry.fault.detail);
            text_make_printable(totals->cause);
        }
        return;
    }
    reader->readable++;
    totals->bytes[fate] += (double)request->bytes;
    if (fate == LOG_FATE_FUTURE && is_first)
        totals->first_future = place;
    if (fate == LOG_FATE_REQUEST && (is_first || request->time < totals->start))
        totals->start = request->time;
    if (fate == LOG_FATE_REQUEST && (is_first || request->time > totals->end))
        totals->end = request->time;
}

static void warn(const struct log_reader *reader, const char *message)
{
    if (reader->listener.warn)
        reader->listener.warn(reader->listener.context, reader->path, message);
}

static void finish(const struct log_reader *reader, struct error *error)
{
    *error = reader->lines.ending;
    if (error->kind == ERROR_SYNTAX) {
        char *message = memory_format("%s, so reading ended at line %llu", error->detail,
                                      (unsigned long long)reader->lines.number);
        warn(reader, message);
        free(message);
        error->kind = ERROR_NONE;
    }
    if (reader->entry.has_guessed_code_page)
        warn(reader, "some ids are not UTF-8, so they were read as Windows-1252");
    if (reader->unreadable && !reader->readable && error->kind == ERROR_NONE)
        warn(reader, "none of its lines could be read");
}

bool log_reader_next(struct log_reader *reader, struct log_request *request, struct error *error)
{
    for (struct log_line line; log_lines_next(&reader->lines, &line);) {
        reader->line_number = reader->lines.number; /* before any lines are joined to it */
        if (reader->listener.advance && reader->line_number % LINES_BETWEEN_ADVANCES == 0)
            reader->listener.advance(reader->listener.context,
                                     log_stream_get_position(reader->lines.stream));
        enum log_fate fate = read_line(reader, &line);
        /* Going on would misread or lose many lines, such as twelve days of each month. */
        if (reader->entry.clock.is_ambiguous)
            return error_set(error, ERROR_INVALID, "line %llu: %s",
                             (unsigned long long)reader->line_number, reader->entry.fault.detail);
        if (fate != LOG_FATE_COUNT)
            count_line(reader, fate, &reader->request);
        if (fate == LOG_FATE_REQUEST) {
            *request = reader->request;
            return true;
        }
    }
    finish(reader, error);
    return false;
}
