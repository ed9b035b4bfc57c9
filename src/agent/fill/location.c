/* Resolves an item's URL, and derives from it a safe path in the agent's directory. */
#include "agent/fill/location.h"

#include <curl/curl.h>
#include <inttypes.h>
#include <limits.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/url.h"

#define MAX_PATH_LENGTH 1024
#define PIECES LOCATION_STATE "/pieces/"

/* Splits a decoded path as nginx does, which takes "%2F" for a slash and "//" for one. */
static const char *add_steps(struct buffer *path, char *decoded)
{
    size_t length = strlen(decoded);
    if (!length || decoded[length - 1] == '/')
        return "the url names a folder, not a file";
    if (length > MAX_PATH_LENGTH)
        return "the url's path is longer than 1024 bytes";
    char *rest = NULL;
    for (char *step = strtok_r(decoded, "/", &rest); step; step = strtok_r(NULL, "/", &rest)) {
        if (strcmp(step, ".") == 0 || strcmp(step, "..") == 0)
            return "the url's path has an encoded \".\" or \"..\"";
        if (strcasecmp(step, LOCATION_STATE) == 0)
            return "the url's path has the reserved name " LOCATION_STATE;
        if (strlen(step) > NAME_MAX)
            return "a name in the url's path is longer than 255 bytes";
        if (path->length)
            buffer_add_char(path, '/');
        buffer_add_text(path, step);
    }
    return NULL;
}

static const char *find_path(struct location *location, CURLU *url, struct arena *arena)
{
    char *decoded = NULL;
    if (curl_url_get(url, CURLUPART_PATH, &decoded, CURLU_URLDECODE) != CURLUE_OK)
        return "the url's path has a control character";
    struct buffer path = {0};
    /* Ranges are kept apart from whole files, so that no web server serves one as the file. */
    if (location->ranged)
        buffer_add_format(&path, PIECES "%" PRId64 "-%" PRId64, location->first, location->last);
    const char *problem = add_steps(&path, decoded);
    if (!problem)
        location->path = arena_copy_text(arena, path.data);
    buffer_free(&path);
    curl_free(decoded);
    return problem;
}

static const char *copy_part(CURLU *url, CURLUPart part, struct arena *arena)
{
    char *text = NULL;
    curl_url_get(url, part, &text, 0);
    const char *copy = arena_copy_text(arena, text ? text : "");
    curl_free(text);
    return copy;
}

static const char *parse(CURLU *url, const char *text, const char *origin)
{
    if (!url_has_web_scheme(text)) {
        if (!origin)
            return "the url is only a path, and the agent has no --origin";
        /* With a final slash, a relative path goes below the origin's last folder. */
        struct buffer base = {0};
        buffer_add_format(&base, "%s%s", origin, origin[strlen(origin) - 1] == '/' ? "" : "/");
        curl_url_set(url, CURLUPART_URL, base.data, 0);
        buffer_free(&base);
    }
    return curl_url_set(url, CURLUPART_URL, text, 0) == CURLUE_OK ? NULL : "the url is malformed";
}

const char *location_resolve(struct location *location, const char *url, const char *origin,
                             struct arena *arena)
{
    if (!url)
        return "the item has no url";
    CURLU *parsed = curl_url();
    const char *problem = parse(parsed, url, origin);
    if (!problem) {
        curl_url_set(parsed, CURLUPART_FRAGMENT, NULL, 0);
        location->url = copy_part(parsed, CURLUPART_URL, arena);
        location->query = location_find_query(location->url);
        location->target = copy_part(parsed, CURLUPART_PATH, arena);
        problem = url_has_web_scheme(location->url) ? find_path(location, parsed, arena)
                                                    : "the url is neither http nor https";
    }
    curl_url_cleanup(parsed);
    return problem;
}

const char *location_find_query(const char *url)
{
    return url + strcspn(url, "?");
}

struct text location_split_range(const char **path)
{
    if (!text_starts_with(*path, PIECES))
        return (struct text){"", 0};
    struct text range = {*path + strlen(PIECES), strcspn(*path + strlen(PIECES), "/")};
    *path = range.data + range.length + 1;
    return range;
}

struct location_digest location_digest(const char *text)
{
    unsigned char bytes[SHA256_DIGEST_LENGTH];
    struct location_digest digest;
    SHA256((const unsigned char *)text, strlen(text), bytes);
    for (size_t i = 0; i < sizeof digest.text / 2; i++)
        snprintf(digest.text + 2 * i, 3, "%02x", bytes[i]);
    return digest;
}

char *location_join_place(const char *path, struct text digest)
{
    return digest.length ? memory_format(LOCATION_STATE "/queries/%.*s/%s", (int)digest.length,
                                         digest.data, path)
                         : memory_copy_text(path);
}

char *location_format_place(const char *path, const char *variant)
{
    struct location_digest digest =
        variant[0] ? location_digest(variant) : (struct location_digest){""};
    return location_join_place(path, (struct text){digest.text, strlen(digest.text)});
}
