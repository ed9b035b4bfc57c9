/* Splits and decodes a request's path and query, and matches paths against route patterns. */
#include "http/target.h"

#include <ctype.h>
#include <event2/http.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/url.h"

/* In place. libevent's decoder lets "%zz" through, which would give one id two spellings. */
static const char *decode(char *text, bool plus_is_space)
{
    char *decoded = text;
    for (; *text; text++, decoded++) {
        if (*text != '%') {
            *decoded = (char)(plus_is_space && *text == '+' ? ' ' : *text);
            continue;
        }
        if (!isxdigit((unsigned char)text[1]) || !isxdigit((unsigned char)text[2]))
            return "the URL has a % without two hexadecimal digits after it; write % itself as %25";
        char digits[] = {text[1], text[2], '\0'};
        *decoded = (char)strtol(digits, NULL, 16);
        if (!*decoded)
            return "the URL must not contain %00";
        text += 2;
    }
    *decoded = '\0';
    return NULL;
}

static const char *parse_path(struct http_target *target, char *path)
{
    while (path) {
        if (target->segment_count == HTTP_MAX_SEGMENTS)
            return "the path has too many segments; write a / inside an id as %2F";
        char *segment = strsep(&path, "/");
        const char *fault = decode(segment, false);
        if (fault)
            return fault;
        target->segments[target->segment_count++] = segment;
    }
    return NULL;
}

static const char *parse_query(struct http_target *target, char *query)
{
    while (query) {
        char *value = strsep(&query, "&");
        if (!*value)
            continue;
        if (target->query_count == HTTP_MAX_QUERY)
            return "the query has too many parameters";
        char *name = strsep(&value, "=");
        const char *fault = decode(name, true);
        if (!fault && value)
            fault = decode(value, true);
        if (fault)
            return fault;
        if (http_target_query(target, name))
            return "the query gives a parameter twice";
        target->query[target->query_count].name = name;
        target->query[target->query_count++].value = value ? value : "";
    }
    return NULL;
}

/* A request that came through a proxy may name the scheme and the host. */
static const char *skip_origin(const char *text)
{
    if (!url_has_web_scheme(text))
        return text;
    const char *host = strchr(text, '/') + 2;
    return host + strcspn(host, "/?");
}

const char *http_target_parse(struct http_target *target, const char *text)
{
    *target = (struct http_target){0};
    text = skip_origin(text);
    if (*text != '/')
        return "the path must start with /";
    if (strchr(text, '#'))
        return "the URL must not contain #; write it as %23";
    char *rest = target->storage = memory_copy_text(text + 1);
    const char *fault = parse_path(target, strsep(&rest, "?"));
    return fault ? fault : parse_query(target, rest);
}

void http_target_clear(struct http_target *target)
{
    free(target->storage);
    *target = (struct http_target){0};
}

static bool is_word(const char *text, const char *word, size_t length)
{
    return strlen(text) == length && memcmp(text, word, length) == 0;
}

bool http_target_match(const struct http_target *target, const char *pattern,
                       const char *parameters[HTTP_MAX_SEGMENTS])
{
    size_t found = 0;
    for (size_t i = 0; i < target->segment_count; i++) {
        if (*pattern++ != '/')
            return false;
        const char *segment = target->segments[i];
        size_t length = strcspn(pattern, "/");
        if (*pattern == '{' && *segment)
            parameters[found++] = segment;
        else if (!is_word(segment, pattern, length))
            return false;
        pattern += length;
    }
    return !*pattern;
}

const char *http_target_query(const struct http_target *target, const char *name)
{
    for (size_t i = 0; i < target->query_count; i++)
        if (strcmp(target->query[i].name, name) == 0)
            return target->query[i].value;
    return NULL;
}

static bool has_word(const char *words, const char *text)
{
    while (words && *words) {
        size_t length = strcspn(words, " ");
        if (is_word(text, words, length))
            return true;
        words += length + (words[length] == ' ');
    }
    return false;
}

const char *http_target_unknown_query(const struct http_target *target, const char *allowed)
{
    for (size_t i = 0; i < target->query_count; i++)
        if (!has_word(allowed, target->query[i].name))
            return target->query[i].name;
    return NULL;
}

char *http_target_encode(const char *text)
{
    /* Clients would resolve these two as relative paths. */
    if (strcmp(text, ".") == 0 || strcmp(text, "..") == 0)
        return memory_copy_text(text[1] ? "%2E%2E" : "%2E");
    return evhttp_uriencode(text, -1, 0);
}
