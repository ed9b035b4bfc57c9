/* Checks header lines as RFC 9110 defines them, and keeps them by origin. */
#include "agent/origin_headers.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/decode.h"
#include "base/memory.h"
#include "base/url.h"

#define FILE_LIMIT 1000000
#define LINE_LIMIT 8000 /* web servers refuse longer ones */

/* These decide which bytes a reply has, or how a message is framed. */
static const char *const reserved_names[] = {
    "Accept-Encoding",   "Connection", "Content-Length",      "Expect", "If-Match",
    "If-None-Match",     "If-Range",   "If-Modified-Since",   "Range",  "TE",
    "Transfer-Encoding", "Upgrade",    "If-Unmodified-Since",
};

struct header_group {
    char *origin; /* from url_format_origin(), or NULL for every origin */
    char *lines[ORIGIN_HEADERS_MOST];
    size_t count;
    struct header_group *next;
};

struct origin_headers {
    struct header_group general; /* the first of a list */
};

struct origin_headers *origin_headers_create(void)
{
    return memory_allocate(1, sizeof(struct origin_headers));
}

static void clear_group(struct header_group *group)
{
    for (size_t i = 0; i < group->count; i++)
        free(group->lines[i]);
    free(group->origin);
}

void origin_headers_free(struct origin_headers *headers)
{
    for (struct header_group *group = headers->general.next, *next; group; group = next) {
        next = group->next;
        clear_group(group);
        free(group);
    }
    clear_group(&headers->general);
    free(headers);
}

static struct header_group *find_group(const struct origin_headers *headers, const char *url)
{
    struct header_group *group = headers->general.next;
    char *origin = group ? url_format_origin(url) : NULL;
    while (origin && group && strcmp(group->origin, origin) != 0)
        group = group->next;
    group = origin ? group : NULL;
    free(origin);
    return group;
}

/* Each of the two is a header's line, or only its name. */
static bool have_same_name(const char *one, const char *other)
{
    size_t length = strcspn(one, ":");
    return length == strcspn(other, ":") && strncasecmp(one, other, length) == 0;
}

static const char *check_header(struct text name, struct text value)
{
    if (!name.length)
        return "the header has no name";
    for (size_t i = 0; i < name.length; i++)
        if (!isalnum((unsigned char)name.data[i]) && !strchr("!#$%&'*+-.^_`|~", name.data[i]))
            return "a header's name must not have spaces, quotes or other special characters";
    if (!value.length)
        return "the header has no value";
    if (name.length + value.length > LINE_LIMIT)
        return "the header is longer than 8000 bytes";
    return NULL;
}

static bool has_control(struct text line)
{
    for (size_t i = 0; i < line.length; i++)
        if (iscntrl((unsigned char)line.data[i]) && line.data[i] != '\t')
            return true;
    return false;
}

static bool add_header(struct header_group *group, struct text line, struct error *error)
{
    const char *colon = memchr(line.data, ':', line.length);
    if (has_control(line))
        return error_set(error, ERROR_INVALID, "a header must not have control characters");
    if (!colon)
        return error_set(error, ERROR_INVALID, "a header must have the form \"Name: value\"");
    struct text name = {line.data, (size_t)(colon - line.data)};
    struct text value = text_trim((struct text){colon + 1, line.length - name.length - 1});
    const char *cause = check_header(name, value);
    if (cause)
        return error_set(error, ERROR_INVALID, "%s", cause);
    for (size_t i = 0; i < ARRAY_LENGTH(reserved_names); i++)
        if (have_same_name(reserved_names[i], line.data))
            return error_set(error, ERROR_INVALID, "only the agent may set %s", reserved_names[i]);
    if (group->count == ORIGIN_HEADERS_MOST)
        return error_set(error, ERROR_TOO_LARGE, "an origin may have at most %d headers",
                         ORIGIN_HEADERS_MOST);
    group->lines[group->count++] =
        memory_format("%.*s: %.*s", (int)name.length, name.data, (int)value.length, value.data);
    return true;
}

bool origin_headers_add(struct origin_headers *headers, const char *line, struct error *error)
{
    if (url_has_web_scheme(line))
        return error_set(error, ERROR_INVALID, "only a file of headers can name an origin");
    return add_header(&headers->general, text_trim((struct text){line, strlen(line)}), error);
}

static const char *check_origin(const char *url)
{
    const char *cause = url_check(url);
    if (cause)
        return cause;
    const char *host = strstr(url, "//") + 2;
    const char *rest = host + strcspn(host, "/?#@*");
    return rest[0] && strcmp(rest, "/") != 0 ? "it must have only a scheme, one host and a port"
                                             : NULL;
}

static bool open_group(struct origin_headers *headers, struct text line,
                       struct header_group **group, struct error *error)
{
    char *url = memory_format("%.*s", (int)line.length, line.data);
    const char *cause = check_origin(url);
    if (!cause && !(*group = find_group(headers, url))) {
        *group = memory_allocate(1, sizeof **group);
        (*group)->origin = url_format_origin(url);
        (*group)->next = headers->general.next;
        headers->general.next = *group;
    }
    free(url);
    return !cause || error_set(error, ERROR_INVALID, "this is not an origin's URL: %s", cause);
}

static bool read_lines(struct origin_headers *headers, const struct buffer *file,
                       struct error *error)
{
    struct header_group *group = &headers->general;
    bool has_header = false;
    for (size_t at = 0, number = 1; at < file->length; number++) {
        const char *start = file->data + at, *end = start;
        while (end < file->data + file->length && *end != '\n' && *end != '\r')
            end++;
        at = (size_t)(end - file->data) + 1 + text_starts_with(end, "\r\n");
        struct text line = text_trim((struct text){start, (size_t)(end - start)});
        if (!line.length || line.data[0] == '#')
            continue;
        struct error cause;
        bool is_origin = url_has_web_scheme(line.data);
        if (!(is_origin ? open_group(headers, line, &group, &cause)
                        : add_header(group, line, &cause)))
            return error_set(error, cause.kind, "line %zu: %s", number, cause.detail);
        has_header |= !is_origin;
    }
    return has_header || error_set(error, ERROR_INVALID, "it has no line \"Name: value\"");
}

bool origin_headers_read(struct origin_headers *headers, const char *path, struct error *error)
{
    struct buffer file = {0};
    bool done = decode_file(path, FILE_LIMIT, DECODE_UTF8, &file, error) &&
                read_lines(headers, &file, error);
    buffer_free(&file);
    return done;
}

bool origin_headers_include(const struct origin_lines *found, const char *name)
{
    for (const char *const *line = found->lines; *line; line++)
        if (have_same_name(*line, name))
            return true;
    return false;
}

struct origin_lines origin_headers_find(const struct origin_headers *headers, const char *url)
{
    const struct header_group *group = headers ? find_group(headers, url) : NULL;
    struct origin_lines named = {.is_named = group != NULL};
    size_t count = 0;
    for (; group && count < group->count; count++)
        named.lines[count] = group->lines[count];
    struct origin_lines found = named;
    for (size_t i = 0; headers && i < headers->general.count; i++)
        if (!origin_headers_include(&named, headers->general.lines[i]))
            found.lines[count++] = headers->general.lines[i];
    return found;
}
