/*
 * Splits URLs by hand: this runs for every file of a catalogue, and libcurl's parser, which has
 * checked them already, allocates each part.
 */
#include "model/url_parts.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/url.h"

static bool ends_with(struct text text, const char *end)
{
    size_t length = strlen(end);
    return text.length >= length && memcmp(text.data + text.length - length, end, length) == 0;
}

/* Returns where the path starts. */
static const char *split_host(const char *url, struct text *host)
{
    *host = (struct text){"", 0};
    if (!url_has_web_scheme(url) && !text_starts_with(url, "//"))
        return url;
    const char *start = strchr(url, '/') + 2, *end = start + strcspn(start, "/?#");
    const char *user_end = memrchr(start, '@', (size_t)(end - start));
    host->data = user_end ? user_end + 1 : start;
    host->length = (size_t)(end - host->data);
    const char *usual_port = url_is_secure(url) ? ":443" : ":80";
    if (ends_with(*host, usual_port))
        host->length -= strlen(usual_port);
    return end;
}

/* Steps past one byte of a path, which may be percent-encoded. A NUL stays encoded. */
static char decode_byte(const char **text)
{
    const char *at = (*text)++;
    if (at[0] != '%' || !isxdigit((unsigned char)at[1]) || !isxdigit((unsigned char)at[2]))
        return at[0];
    char byte = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
    if (!byte)
        return at[0];
    *text += 2;
    return byte;
}

/* Ends a step of the path, and takes it back if it is empty, "." or "..". */
static void end_step(struct url_parts *parts)
{
    struct text path = {parts->path, parts->path_length};
    if (ends_with(path, "/.")) {
        parts->path_length--;
    } else if (ends_with(path, "/..")) {
        const char *parent = memrchr(path.data, '/', path.length - strlen("/.."));
        parts->path_length = parent ? (size_t)(parent - path.data) + 1 : 1;
    } else if (!ends_with(path, "/")) {
        parts->path[parts->path_length++] = '/';
    }
}

void url_parts_split(const char *url, struct url_parts *parts)
{
    const char *at = split_host(url, &parts->host), *end = at + strcspn(at, "?#");
    parts->query =
        *end == '?' ? (struct text){end + 1, strcspn(end + 1, "#")} : (struct text){"", 0};
    parts->path[0] = '/';
    parts->path_length = 1;
    while (at < end && parts->path_length < sizeof parts->path - 1) {
        char byte = decode_byte(&at);
        if (byte == '/')
            end_step(parts);
        else
            parts->path[parts->path_length++] = byte;
    }
    parts->path[parts->path_length] = '\0';
}

/* Takes the first parameter off a query. */
static struct text take_parameter(struct text *query)
{
    const char *end = memchr(query->data, '&', query->length);
    struct text parameter = {query->data, end ? (size_t)(end - query->data) : query->length};
    size_t taken = parameter.length + (end != NULL);
    *query = (struct text){query->data + taken, query->length - taken};
    return parameter;
}

static bool has_parameter(struct text query, struct text wanted)
{
    while (query.length) {
        struct text parameter = take_parameter(&query);
        if (parameter.length == wanted.length &&
            !memcmp(parameter.data, wanted.data, wanted.length))
            return true;
    }
    return !wanted.length;
}

bool url_parts_same_host(struct text one, struct text other)
{
    return one.length == other.length && strncasecmp(one.data, other.data, one.length) == 0;
}

bool url_parts_match(const struct url_parts *request, const struct url_parts *file)
{
    struct text host = request->host;
    if (strcmp(request->path, file->path) != 0)
        return false;
    if (host.length && file->host.length && !url_parts_same_host(host, file->host))
        return false;
    for (struct text query = file->query; query.length;)
        if (!has_parameter(request->query, take_parameter(&query)))
            return false;
    return true;
}
