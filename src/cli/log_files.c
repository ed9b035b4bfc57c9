/* Takes the operands through the log reader, one at a time. */
#include "cli/log_files.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/tree.h"
#include "cli/progress_line.h"
#include "cli/screen.h"
#include "import/log/log_name.h"
#include "model/id.h"
#include "json/write.h"

static const struct fate_name {
    const char *key, *words;
} left_out[LOG_FATE_COUNT] = {
    [LOG_FATE_ERROR] = {"errors", "failed"},
    [LOG_FATE_METHOD] = {"other_methods", "not GET"},
    [LOG_FATE_EMPTY] = {"empty", "redirected or empty"},
    [LOG_FATE_NEIGHBOR] = {"neighbors", "from neighbours"},
    [LOG_FATE_UNSELECTED] = {"unselected", "not selected"},
    [LOG_FATE_FUTURE] = {"future", "in the future"},
};

struct log_files {
    const struct log_settings *settings;
    struct log_consumer consumer;
    struct log_totals *totals;
    struct tree seen;       /* a set of devices and inodes */
    double size, size_done; /* as stored; no size is known for a pipe */
    struct progress_pace pace;
    bool has_consumer_failed; /* for a cause of its own, not the log's */
};

static const char *name_path(const char *path)
{
    return strcmp(path, "-") == 0 ? "standard input" : text_conceal(path);
}

/* The LOG of NODE=LOG, unless a file has that whole name. */
static const char *path_of(const char *operand)
{
    const char *mark = strchr(operand, '=');
    bool has_node = mark && mark > operand && access(operand, F_OK) != 0 &&
                    (strcmp(mark + 1, "-") == 0 || access(mark + 1, F_OK) == 0);
    return has_node ? mark + 1 : operand;
}

static bool stat_log(const char *path, struct stat *status)
{
    return (strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, status) : stat(path, status)) == 0;
}

static void show_progress(void *context, uint64_t position)
{
    struct log_files *files = context;
    if (!progress_line_is_due(&files->pace))
        return;
    double done = files->size_done + (double)position;
    struct buffer text = {0};
    buffer_add_format(&text, "Reading: %llu lines, %s",
                      (unsigned long long)log_reader_count_lines(files->totals),
                      units_format_size((int64_t)done).text);
    if (files->size >= done)
        buffer_add_format(&text, " of %s (%.0f%%)", units_format_size((int64_t)files->size).text,
                          100 * done / files->size);
    progress_line_show(&files->pace, text.data);
    buffer_free(&text);
}

static void warn_of_file(void *context, const char *path, const char *message)
{
    progress_line_hide(&((struct log_files *)context)->pace);
    command_fail(COMMAND_DONE, "warning: %s: %s", name_path(path), message);
}

static char *find_node(const struct log_files *files, const char *path, struct error *error)
{
    if (!files->consumer.find_node)
        return log_name_guess_node(path);
    return memory_copy_text(files->consumer.find_node(files->consumer.context, path, error));
}

static bool read_log(struct log_files *files, const char *path, const struct log_settings *settings,
                     struct error *error)
{
    struct log_listener listener = {warn_of_file, show_progress, files};
    struct log_reader *reader = log_reader_open(path, settings, listener, files->totals, error);
    if (!reader)
        return false;
    char *node = NULL;
    bool good = true;
    for (struct log_request request; good && log_reader_next(reader, &request, error);) {
        if (!request.node && !node)
            node = find_node(files, path, error);
        request.node = request.node ? request.node : node;
        good = request.node && files->consumer.take(files->consumer.context, &request, error);
    }
    files->has_consumer_failed = !good && error->kind == ERROR_SYSTEM;
    free(node);
    log_reader_close(reader);
    return good && error->kind == ERROR_NONE;
}

/* Overlapping patterns of the shell name a file twice, and so does a link to the current log. */
static bool is_repeated(struct log_files *files, const struct stat *status, const char *node)
{
    char *key = memory_format("%llu %llu %s", (unsigned long long)status->st_dev,
                              (unsigned long long)status->st_ino, node ? node : "");
    bool is_known = tree_has(&files->seen, key);
    tree_put(&files->seen, key, NULL);
    free(key);
    return is_known;
}

static enum command_exit read_operand(struct log_files *files, const char *operand)
{
    const char *path = path_of(operand);
    char *node = path > operand ? memory_format("%.*s", (int)(path - operand - 1), operand) : NULL;
    struct log_settings settings = *files->settings;
    settings.node = node ? node : settings.node;
    struct stat status = {0};
    struct error error;
    bool good = !node || id_check_node(node, &error);
    if (good && stat_log(path, &status) && is_repeated(files, &status, node))
        warn_of_file(files, path, "it is named twice, and counts once");
    else if (good)
        good = read_log(files, path, &settings, &error);
    files->size_done += (double)status.st_size;
    free(node);
    if (good)
        return COMMAND_DONE;
    progress_line_hide(&files->pace);
    if (files->has_consumer_failed)
        return command_fail(COMMAND_FAILED, "%s", error.detail);
    return command_fail_in_file(COMMAND_BAD_INPUT, path, &error);
}

static enum command_exit report_faults(const struct log_settings *settings,
                                       const struct log_totals *totals)
{
    uint64_t unreadable = totals->lines[LOG_FATE_UNREADABLE];
    uint64_t future = totals->lines[LOG_FATE_FUTURE];
    bool has_failed = unreadable && unreadable == log_reader_count_lines(totals);
    if (unreadable)
        command_fail(
            COMMAND_DONE, "%s%s could not be read; the first is line %llu of %s: %s",
            has_failed ? "" : "warning: ", screen_count((long long)unreadable, "line").text,
            (unsigned long long)totals->first_unreadable.line,
            name_path(totals->first_unreadable.path), totals->cause);
    if (has_failed && settings->format && strcmp(settings->format, "json") == 0)
        command_fail(COMMAND_DONE, "--format is that of the logs; for JSON output, give --json");
    if (future)
        command_fail(COMMAND_DONE,
                     "warning: left out %s from the future; the first is line %llu of %s. If its "
                     "times are local, give --time-zone",
                     screen_count((long long)future, "request").text,
                     (unsigned long long)totals->first_future.line,
                     name_path(totals->first_future.path));
    return has_failed ? COMMAND_BAD_INPUT : COMMAND_DONE;
}

enum command_exit log_files_read(char **operands, const struct log_settings *settings,
                                 struct log_consumer consumer, struct log_totals *totals)
{
    struct log_files files = {.settings = settings, .consumer = consumer, .totals = totals};
    for (char **operand = operands; *operand; operand++) {
        struct stat status;
        /* A mistyped name is better found before the others have been read. */
        if (!stat_log(path_of(*operand), &status))
            return command_fail(COMMAND_BAD_INPUT, "%s: %s", name_path(*operand), strerror(errno));
        files.size += (double)status.st_size;
    }
    enum command_exit status = COMMAND_DONE;
    for (char **operand = operands; *operand && status == COMMAND_DONE; operand++) {
        show_progress(&files, 0);
        status = read_operand(&files, *operand);
    }
    progress_line_hide(&files.pace);
    tree_clear(&files.seen);
    return status == COMMAND_DONE ? report_faults(settings, totals) : status;
}

char *log_files_summarize(const struct log_totals *totals)
{
    struct buffer text = {0};
    buffer_add_format(&text, "Read %s: %s for %s",
                      screen_count((long long)log_reader_count_lines(totals), "line").text,
                      screen_count((long long)totals->lines[LOG_FATE_REQUEST], "request").text,
                      units_format_size((int64_t)fmin(totals->bytes[LOG_FATE_REQUEST], 9e18)).text);
    for (enum log_fate fate = LOG_FATE_UNREADABLE; fate < LOG_FATE_COUNT; fate++)
        if (totals->lines[fate])
            buffer_add_format(&text, ", %llu %s", (unsigned long long)totals->lines[fate],
                              left_out[fate].words ? left_out[fate].words : "unreadable");
    buffer_add_char(&text, '.');
    return buffer_take(&text);
}

static void write_count(struct buffer *out, const char *key, double count)
{
    json_write_key(out, key);
    json_write_integer(out, (int64_t)fmin(count, 9e18));
}

static void write_time(struct buffer *out, const char *key, double time, bool is_known)
{
    json_write_key(out, key);
    if (is_known)
        json_write_number(out, time);
    else
        json_write_raw(out, "null");
}

static void write_first_unreadable(const struct log_totals *totals, struct buffer *out)
{
    json_write_key(out, "first_unreadable");
    json_write_raw(out, totals->first_unreadable.path ? "{" : "null");
    if (!totals->first_unreadable.path)
        return;
    char *path = memory_copy_text(totals->first_unreadable.path);
    text_make_printable(path);
    json_write_if_given(out, "file", path);
    write_count(out, "line", (double)totals->first_unreadable.line);
    json_write_if_given(out, "cause", totals->cause);
    buffer_add_char(out, '}');
    free(path);
}

void log_files_write_totals(const struct log_totals *totals, struct buffer *out)
{
    write_count(out, "lines", (double)log_reader_count_lines(totals));
    write_count(out, "requests", (double)totals->lines[LOG_FATE_REQUEST]);
    write_count(out, "bytes", totals->bytes[LOG_FATE_REQUEST]);
    write_time(out, "start", totals->start, totals->lines[LOG_FATE_REQUEST]);
    write_time(out, "end", totals->end, totals->lines[LOG_FATE_REQUEST]);
    write_count(out, "unreadable", (double)totals->lines[LOG_FATE_UNREADABLE]);
    write_first_unreadable(totals, out);
    json_write_key(out, "left_out");
    json_write_raw(out, "{");
    for (enum log_fate fate = 0; fate < LOG_FATE_COUNT; fate++) {
        if (!left_out[fate].key)
            continue;
        json_write_key(out, left_out[fate].key);
        json_write_raw(out, "{");
        write_count(out, "lines", (double)totals->lines[fate]);
        write_count(out, "bytes", totals->bytes[fate]);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, '}');
}
