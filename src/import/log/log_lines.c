/* Keeps a window on the stream, and finds the line ends in it. */
#include "import/log/log_lines.h"

#include <string.h>

#define LOOKAHEAD 32768 /* bytes from a line's start that can be joined to it */
#define MOST_JOINED 32
#define UTF8_MARK "\xef\xbb\xbf"

static size_t count_left(const struct log_lines *lines)
{
    return lines->window.length - lines->next;
}

static void read_more(struct log_lines *lines)
{
    struct buffer *window = &lines->window;
    if (lines->next) {
        window->length = count_left(lines);
        memmove(window->data, window->data + lines->next, window->length + 1);
        lines->next = 0;
    }
    lines->has_ended = !log_stream_read(lines->stream, window, &lines->ending);
}

/* A log that was truncated under its writer starts with as many NULs as it had bytes. */
static void skip_padding(struct log_lines *lines)
{
    for (;;) {
        while (count_left(lines) && !lines->window.data[lines->next])
            lines->next++;
        if (lines->has_ended || count_left(lines) >= LOOKAHEAD)
            return;
        read_more(lines);
    }
}

/* A lone carriage return ends lines only in a file that starts without any line feed. */
static char choose_line_end(const struct log_lines *lines)
{
    const char *start = lines->window.data + lines->next;
    size_t length = count_left(lines) < LOOKAHEAD ? count_left(lines) : LOOKAHEAD;
    return !memchr(start, '\n', length) && memchr(start, '\r', length - 1) ? '\r' : '\n';
}

/* Reads on to the line's end, but keeps only the rest of a line that is too long. */
static size_t measure_line(struct log_lines *lines, bool *is_too_long)
{
    for (size_t searched = 0;; read_more(lines)) {
        const char *start = lines->window.data + lines->next;
        const char *end = memchr(start + searched, lines->line_end, count_left(lines) - searched);
        searched = end ? (size_t)(end - start) : count_left(lines);
        *is_too_long = *is_too_long || searched > LOG_LONGEST_LINE;
        if (end || lines->has_ended)
            return searched;
        if (*is_too_long) {
            lines->next += searched;
            searched = 0;
        }
    }
}

static struct text trim(struct text text)
{
    while (text.length >= 3 && memcmp(text.data, UTF8_MARK, 3) == 0)
        text = (struct text){text.data + 3, text.length - 3};
    while (text.length && strchr("\r\n\x1a", text.data[text.length - 1]))
        text.length--;
    return text;
}

bool log_lines_next(struct log_lines *lines, struct log_line *line)
{
    skip_padding(lines);
    if (!count_left(lines))
        return false;
    if (!lines->line_end)
        lines->line_end = choose_line_end(lines);
    bool is_too_long = false;
    size_t length = measure_line(lines, &is_too_long);
    bool is_ended = length < count_left(lines);
    *line =
        (struct log_line){.text = trim((struct text){lines->window.data + lines->next, length})};
    lines->next += length + is_ended;
    lines->number++;
    if (is_too_long)
        line->fault = "it is longer than 1 MB";
    else if (!is_ended && lines->ending.kind != ERROR_NONE)
        line->fault = "the file breaks off in it";
    else if (memchr(line->text.data, '\0', line->text.length))
        line->fault = "it has a NUL byte, which is not text";
    return true;
}

void log_lines_join(struct log_lines *lines, struct log_line *line,
                    bool (*is_open)(struct text text, char separator), char separator)
{
    if (!is_open(line->text, separator))
        return;
    const char *start = line->text.data, *next = lines->window.data + lines->next;
    const char *window_end = lines->window.data + lines->window.length;
    for (uint64_t joined = 1; joined <= MOST_JOINED && next < window_end; joined++) {
        const char *end = memchr(next, lines->line_end, (size_t)(window_end - next));
        struct text longer = {start, (size_t)((end ? end : window_end) - start)};
        if ((!end && !lines->has_ended) || longer.length >= LOOKAHEAD / 2 ||
            memchr(longer.data, '\0', longer.length))
            return;
        next = end ? end + 1 : window_end;
        if (!is_open(trim(longer), separator)) {
            line->text = trim(longer);
            lines->next = (size_t)(next - lines->window.data);
            lines->number += joined;
            return;
        }
    }
}
