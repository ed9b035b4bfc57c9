/*
 * One JSON object a line. jansson would refuse much that nginx writes as JSON: \x22 without
 * escape=json, bytes that are not UTF-8 with it, and bare values such as 000, - or nothing at all.
 * So the members are scanned here, in place.
 */
#include <string.h>

#include "base/arena.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "import/log/log_format.h"

#define SHAPE "one whole JSON object; jq -c '.[]' puts those of a list on a line each"
#define SPACES " \t\r"
#define HEX_DIGITS "0123456789abcdefABCDEF"
#define DEEPEST 16
#define LONGEST_NAME 128
#define MOST_NAMES 1024  /* whose meanings are remembered */
#define NESTED_RANK 1000 /* added for a name that is known only without its parents */

struct json_log {
    struct lookup names;
    struct log_meaning meanings[MOST_NAMES];
    struct arena arena;
};

struct json_line {
    struct json_log *log;
    const struct log_settings *settings;
    char *at;
    char name[LONGEST_NAME]; /* of the current member, after its parents' and a dot */
    struct log_columns found;
    char **fields;
    char *ends[LOG_FIELD_COUNT]; /* a bare value cannot be ended until the scan has passed it */
};

/* A nested "host" or "name" is as likely to be the viewer's as the server's. */
static struct log_meaning work_out_meaning(const struct json_line *line)
{
    struct log_meaning meaning = log_columns_find(line->settings, line->name);
    const char *dot = strrchr(line->name, '.');
    if (meaning.rank || !dot)
        return meaning;
    meaning = log_columns_find(line->settings, dot + 1);
    if (meaning.rank <= LOG_RANK_CHOSEN)
        return meaning;
    bool is_doubtful = meaning.field == LOG_FIELD_NODE || meaning.field == LOG_FIELD_HOST ||
                       meaning.field == LOG_FIELD_CONTENT || meaning.field == LOG_FIELD_LABEL;
    return (struct log_meaning){meaning.field, is_doubtful ? 0 : meaning.rank + NESTED_RANK};
}

static struct log_meaning find_meaning(const struct json_line *line)
{
    struct json_log *log = line->log;
    uint32_t number = lookup_find(&log->names, line->name);
    if (number != LOOKUP_ABSENT)
        return log->meanings[number];
    struct log_meaning meaning = work_out_meaning(line);
    if (log->names.count < MOST_NAMES)
        log->meanings[lookup_add(&log->names, arena_copy_text(&log->arena, line->name))] = meaning;
    return meaning;
}

/* An empty value shows that the log has the field, but gives way to any other of it. */
static void take_value(struct json_line *line, char *value, char *end)
{
    struct log_meaning meaning = find_meaning(line);
    if (meaning.rank && (value == end || (*value == '-' && value + 1 == end)))
        meaning.rank = SIZE_MAX;
    if (log_columns_add(&line->found, meaning) == LOG_FIELD_COUNT)
        return;
    line->fields[meaning.field] = value;
    line->ends[meaning.field] = end;
}

/* -1 unless there are that many. */
static long read_hex(const char *at, size_t digits)
{
    char copy[5] = "";
    for (size_t i = 0; i < digits; i++) {
        if (!at[i] || !strchr(HEX_DIGITS, at[i]))
            return -1;
        copy[i] = at[i];
    }
    return strtol(copy, NULL, 16);
}

static char *put_character(char *out, long code)
{
    int more = (code > 0x7f) + (code > 0x7ff) + (code > 0xffff);
    *out++ = (char)((more ? 0xff80 >> more & 0xff : 0) | code >> 6 * more);
    while (more--)
        *out++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return out;
}

/* Writes what the escape at `*at` means, which is never longer, and steps past it. */
static char *put_escape(char *out, char **at)
{
    static const char letters[] = "btnfr", bytes[] = "\b\t\n\f\r";
    char kind = (*at)[1];
    long code = kind == 'u' ? read_hex(*at + 2, 4) : kind == 'x' ? read_hex(*at + 2, 2) : -1;
    *at += code < 0 ? 2 : kind == 'u' ? 6 : 4;
    if (code >= 0xd800 && code < 0xdc00 && text_starts_with(*at, "\\u")) {
        long low = read_hex(*at + 2, 4);
        if (low >= 0xdc00 && low < 0xe000) {
            code = 0x10000 + ((code - 0xd800) << 10) + (low - 0xdc00);
            *at += 6;
        }
    }
    if (!code)
        return mempcpy(out, "%00", 3);
    if (code > 0 && kind == 'u')
        return put_character(out, code);
    const char *letter = strchr(letters, kind);
    *out = (char)(code > 0 ? code : letter ? bytes[letter - letters] : kind);
    return out + 1;
}

/* From an opening quote. Returns the text and sets its end, or NULL if it is not closed. */
static char *scan_string(struct json_line *line, char **end)
{
    char *start = line->at + 1, *at = start + strcspn(start, "\\\""), *out = at;
    while (*at != '"') {
        if (!*at || (*at == '\\' && !at[1]))
            return NULL;
        if (*at == '\\')
            out = put_escape(out, &at);
        else
            *out++ = *at++;
    }
    line->at = at + 1;
    *end = out;
    return start;
}

static bool scan_scalar(struct json_line *line, bool is_wanted)
{
    char *value = line->at, *end = NULL;
    if (*value == '"') {
        value = scan_string(line, &end);
    } else {
        line->at += strcspn(value, ",}]\"");
        for (end = line->at; end > value && strchr(SPACES, end[-1]);)
            end--;
        end = end - value == 4 && text_starts_with(value, "null") ? value : end;
    }
    if (value && is_wanted)
        take_value(line, value, end);
    return value;
}

static bool scan_value(struct json_line *line, int depth);

/* Of a list's elements the first wins, as it does among equal names. */
static bool scan_list(struct json_line *line, int depth)
{
    for (line->at++; *(line->at += strspn(line->at, SPACES ",")) != ']';)
        if (!*line->at || *line->at == '}' || !scan_value(line, depth))
            return false;
    line->at++;
    return true;
}

static bool scan_member(struct json_line *line, int depth)
{
    size_t length = strlen(line->name);
    char *end = NULL, *key = scan_string(line, &end);
    if (!key || *(line->at += strspn(line->at, SPACES)) != ':')
        return false;
    line->at++;
    size_t start = length + (length > 0), key_length = (size_t)(end - key);
    if (start < LONGEST_NAME) {
        size_t room = LONGEST_NAME - 1 - start; /* a name that is cut is no known one */
        line->name[length] = '.';
        *(char *)mempcpy(line->name + start, key, key_length < room ? key_length : room) = '\0';
    }
    bool good = scan_value(line, depth);
    line->name[length] = '\0';
    return good;
}

static bool scan_object(struct json_line *line, int depth)
{
    for (line->at++; *(line->at += strspn(line->at, SPACES ",")) != '}';) {
        if (!*line->at || *line->at == ']')
            return false;
        /* nginx gives "0.1, 0.2" for a request that went to two upstreams, even without quotes. */
        if (!(*line->at == '"' ? scan_member(line, depth) : scan_scalar(line, false)))
            return false;
    }
    line->at++;
    return true;
}

static bool scan_value(struct json_line *line, int depth)
{
    line->at += strspn(line->at, SPACES);
    if (*line->at == '{')
        return depth < DEEPEST && scan_object(line, depth + 1);
    if (*line->at == '[')
        return depth < DEEPEST && scan_list(line, depth + 1);
    return scan_scalar(line, true);
}

static enum log_split split(void *state, const struct log_settings *settings, char *text,
                            struct log_entry *entry)
{
    /* A syslog header may come first, and the lines may be the elements of one list. */
    char *start = strchr(text, '{');
    if (!start)
        return strchr("[]", text[0]) && !text[1] ? LOG_SPLIT_HEADER : LOG_SPLIT_FOREIGN;
    if (start[1 + strspn(start + 1, SPACES)] != '"' || memchr(text, '"', (size_t)(start - text)))
        return LOG_SPLIT_FOREIGN;
    struct json_line line = {state, settings, start, .fields = entry->fields};
    if (!scan_object(&line, 0) || strchr(line.at, '"')) {
        error_set(&entry->fault, ERROR_SYNTAX, "it is not " SHAPE);
        return LOG_SPLIT_DAMAGED;
    }
    const char *lacking = NULL;
    if (log_columns_count_lacking(&line.found, &lacking)) {
        error_set(&entry->fault, ERROR_SYNTAX,
                  "it has no key for the %s; name it with --column %s=KEY", lacking, lacking);
        return LOG_SPLIT_DAMAGED;
    }
    for (enum log_field field = 0; field < LOG_FIELD_COUNT; field++)
        if (line.ends[field])
            *line.ends[field] = '\0';
    return LOG_SPLIT_ENTRY;
}

static void clear(void *state)
{
    struct json_log *log = state;
    lookup_free(&log->names);
    arena_free(&log->arena);
}

const struct log_format log_json_format = {
    .name = "json",
    .shape = SHAPE,
    .state_size = sizeof(struct json_log),
    .split = split,
    .clear = clear,
};
