/* The fields are separated by tabs. nginx writes a tab, and any other odd byte, as "\x09". */
#include "agent/count/request_line.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "agent/count/tally.h"
#include "base/memory.h"
#include "base/url.h"
#include "model/traffic.h"
#include "json/value.h"

#define MOST_DIGITS 15
#define NODE_PREFIX "node="

enum request_field {
    FIELD_TIME,
    FIELD_SENT,
    FIELD_LENGTH,
    FIELD_X_CACHE,
    FIELD_SOURCE,
    FIELD_URL,
    FIELD_QUERY,
    FIELD_COUNT,
};

static bool split_fields(struct text text, struct text fields[FIELD_COUNT])
{
    const char *next = text.data, *end = text.data + text.length;
    for (size_t i = 0; i < FIELD_COUNT; i++) {
        const char *tab = memchr(next, '\t', (size_t)(end - next));
        fields[i] = (struct text){next, (size_t)((tab ? tab : end) - next)};
        if (!tab)
            return i + 1 == FIELD_COUNT;
        next = tab + 1;
    }
    return false;
}

/* The part before any point, or -1. */
static double read_whole(struct text field)
{
    int64_t number = 0;
    size_t at = 0;
    for (; at < field.length && field.data[at] != '.'; at++) {
        if (at == MOST_DIGITS || field.data[at] < '0' || field.data[at] > '9')
            return -1;
        number = 10 * number + (field.data[at] - '0');
    }
    return at ? (double)number : -1;
}

static bool starts_with(struct text field, const char *start)
{
    return field.length >= strlen(start) && memcmp(field.data, start, strlen(start)) == 0;
}

/* The byte at `*at`, or the one that `escape` and two hexadecimal digits there stand for. */
static char take_byte(struct text field, size_t *at, const char *escape)
{
    struct text rest = {field.data + *at, field.length - *at};
    size_t skip = strlen(escape);
    if (rest.length < skip + 2 || !starts_with(rest, escape) ||
        !isxdigit((unsigned char)rest.data[skip]) || !isxdigit((unsigned char)rest.data[skip + 1]))
        return field.data[(*at)++];
    *at += skip + 2;
    return (char)strtol((char[]){rest.data[skip], rest.data[skip + 1], '\0'}, NULL, 16);
}

static bool read_node(struct text field, char node[ID_MAX_LENGTH + 1])
{
    size_t at = strlen(NODE_PREFIX), length = 0;
    while (at < field.length && length < ID_MAX_LENGTH)
        node[length++] = take_byte(field, &at, "%");
    node[length] = '\0';
    struct error error;
    return at == field.length && id_check_node(node, &error);
}

static bool read_source(const struct text fields[FIELD_COUNT], struct request_line *line)
{
    if (starts_with(fields[FIELD_SOURCE], NODE_PREFIX))
        return read_node(fields[FIELD_SOURCE], line->source);
    bool is_local =
        starts_with(fields[FIELD_X_CACHE], "HIT") || starts_with(fields[FIELD_SOURCE], "local");
    stpcpy(line->source, is_local ? TALLY_LOCAL : TALLY_ORIGIN);
    return true;
}

static bool is_plain(char byte)
{
    return byte > ' ' && byte <= '~' && byte != '%' && byte != '?' && byte != '#' && byte != '\\';
}

/* nginx has decoded the path. */
static void add_path(struct text field, struct buffer *url)
{
    for (size_t at = 0; at < field.length;) {
        size_t start = at;
        while (at < field.length && is_plain(field.data[at]))
            at++;
        buffer_add(url, field.data + start, at - start);
        if (at < field.length)
            buffer_add_format(url, "%%%02X", (unsigned char)take_byte(field, &at, "\\x"));
    }
}

/* The query is as the viewer wrote it, which is also how the catalogue has it. */
static void add_query(struct text field, struct buffer *url)
{
    struct buffer query = {0};
    buffer_add_char(&query, '?');
    for (size_t at = 0; at < field.length;)
        buffer_add_char(&query, take_byte(field, &at, "\\x"));
    traffic_add_path(url, (struct text){query.data, query.length});
    buffer_free(&query);
}

bool request_line_parse(struct text text, struct request_line *line)
{
    struct text fields[FIELD_COUNT];
    if (!split_fields(text, fields) || !fields[FIELD_URL].length || !read_source(fields, line))
        return false;
    line->time = read_whole(fields[FIELD_TIME]);
    line->bytes = read_whole(fields[FIELD_SENT]);
    /* Over HTTP/2, what nginx has sent includes the frames' headers. */
    double length = read_whole(fields[FIELD_LENGTH]);
    if (length >= 0)
        line->bytes = fmin(line->bytes, length);
    buffer_clear(&line->url);
    add_path(fields[FIELD_URL], &line->url);
    if (fields[FIELD_QUERY].length)
        add_query(fields[FIELD_QUERY], &line->url);
    /* No catalogue has a longer one. */
    while (line->url.length > JSON_VALUE_LONGEST_URL ||
           (line->url.data[line->url.length] & 0xC0) == 0x80)
        line->url.length--;
    line->url.data[line->url.length] = '\0';
    return line->time >= 0 && line->bytes >= 0 && url_has_web_scheme(line->url.data);
}

char *request_line_format_source(const char *source)
{
    if (strcmp(source, TALLY_LOCAL) == 0)
        return memory_copy_text("local");
    if (strcmp(source, TALLY_ORIGIN) == 0)
        return NULL;
    struct buffer value = {0};
    buffer_add_text(&value, NODE_PREFIX);
    for (const char *next = source; *next; next++)
        buffer_add_format(&value, is_plain(*next) && *next != '"' ? "%c" : "%%%02X",
                          (unsigned char)*next);
    return buffer_take(&value);
}
