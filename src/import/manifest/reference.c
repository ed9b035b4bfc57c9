/* Resolves a manifest's references to URLs, and converts between URLs and file paths. */
#include "import/manifest/reference.h"

#include <curl/curl.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/url.h"

/*
 * The stand-in origin has dummy folders, so that a reference can climb with ".." and the number of
 * steps can be read from the result.
 */
#define STAND_IN_HOST "http://origin.invalid/"
#define STAND_IN_STEP "~up~/"
#define STAND_IN_DEPTH 8

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

static void add_encoded(struct buffer *out, const char *text, size_t length, const char *unsafe)
{
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)text[i];
        if (byte <= ' ' || byte >= 0x7f || strchr("\"<>\\^`{|}", byte) || strchr(unsafe, byte))
            buffer_add_format(out, "%%%02X", byte);
        else
            buffer_add_char(out, text[i]);
    }
}

void reference_add_path(struct buffer *url, const char *path)
{
    add_encoded(url, path, strlen(path), "%?#");
}

/* A relative path that needs no encoding, and has no step that starts with a dot. */
static bool is_plain(const char *reference)
{
    return reference[0] && !reference[strspn(reference, LETTERS "0123456789-_./")] &&
           reference[0] != '/' && reference[0] != '.' && !strstr(reference, "/.");
}

/* `base` is NULL or came from here. */
static char *combine(const char *base, const char *reference)
{
    /* Nearly every segment is of this kind, and parsing a URL costs more than a stat(). */
    if (base && is_plain(reference)) {
        const char *slash = memrchr(base, '/', strcspn(base, "?"));
        return memory_format("%.*s%s", (int)(slash + 1 - base), base, reference);
    }
    struct buffer encoded = {0};
    add_encoded(&encoded, reference, strcspn(reference, "#"), "");
    CURLU *url = curl_url();
    char *text = NULL;
    if ((!base || curl_url_set(url, CURLUPART_URL, base, 0) == CURLUE_OK) &&
        (!encoded.length || curl_url_set(url, CURLUPART_URL, encoded.data, 0) == CURLUE_OK))
        curl_url_get(url, CURLUPART_URL, &text, 0);
    char *result = text && url_has_web_scheme(text) ? memory_copy_text(text) : NULL;
    curl_free(text);
    curl_url_cleanup(url);
    buffer_free(&encoded);
    return result;
}

char *reference_of_root(const char *text)
{
    struct buffer root = {0};
    if (!text) {
        buffer_add_text(&root, STAND_IN_HOST);
        for (int i = 0; i < STAND_IN_DEPTH; i++)
            buffer_add_text(&root, STAND_IN_STEP);
        return buffer_take(&root);
    }
    char *url = url_has_web_scheme(text) && !strpbrk(text, "?#") ? combine(NULL, text) : NULL;
    if (!url)
        return NULL;
    /* People paste the manifest's own URL, and leave out a folder's slash. */
    char *name = strrchr(url, '/') + 1;
    const char *ending = strrchr(name, '.');
    if (ending && (strcasecmp(ending, ".mpd") == 0 || strcasecmp(ending, ".m3u8") == 0))
        *name = '\0';
    buffer_add_format(&root, "%s%s", url, *name ? "/" : "");
    free(url);
    return buffer_take(&root);
}

char *reference_of_document(const char *text)
{
    return url_has_web_scheme(text) && strlen(text) <= REFERENCE_MAX_LENGTH ? combine(NULL, text)
                                                                            : NULL;
}

char *reference_resolve(const char *base, const char *reference, size_t line, struct error *error)
{
    size_t scheme = strspn(reference, LETTERS);
    bool foreign = scheme && reference[scheme] == ':' && !url_has_web_scheme(reference);
    bool too_long = strlen(reference) > REFERENCE_MAX_LENGTH;
    char *url = foreign || too_long ? NULL : combine(base, reference);
    if (too_long || (url && strlen(url) > REFERENCE_MAX_LENGTH)) {
        error_set(error, ERROR_INVALID, "line %zu: a URL is longer than %d bytes", line,
                  REFERENCE_MAX_LENGTH);
        free(url);
        return NULL;
    }
    if (!url)
        error_set(error, ERROR_INVALID, "line %zu: \"%.200s\" is not a path or an http(s) URL",
                  line, reference);
    return url;
}

bool reference_has_origin(const char *url)
{
    return !text_starts_with(url, STAND_IN_HOST);
}

char *reference_publish(const char *url)
{
    if (reference_has_origin(url))
        return memory_copy_text(url);
    const char *rest = url + strlen(STAND_IN_HOST);
    int depth = 0;
    for (; depth < STAND_IN_DEPTH && text_starts_with(rest, STAND_IN_STEP); depth++)
        rest += strlen(STAND_IN_STEP);
    struct buffer path = {0};
    if (!depth)
        buffer_add_char(&path, '/');
    for (int i = depth; depth && i < STAND_IN_DEPTH; i++)
        buffer_add_text(&path, "../");
    /* Else what precedes the colon would pass for a scheme. */
    if (!path.length && rest[strcspn(rest, ":/?")] == ':')
        buffer_add_text(&path, "./");
    buffer_add_text(&path, rest);
    return buffer_take(&path);
}

char *reference_decode_path(const char *url)
{
    const char *path = strchr(strstr(url, "://") + 3, '/');
    char *decoded = curl_easy_unescape(NULL, path, (int)strcspn(path, "?"), NULL);
    char *copy = memory_copy_text(decoded ? decoded : "/");
    curl_free(decoded);
    return copy;
}

static bool climbs(const char *path)
{
    for (const char *dots = path; (dots = strstr(dots, "..")); dots++)
        if ((dots == path || dots[-1] == '/') && (!dots[2] || dots[2] == '/'))
            return true;
    return false;
}

char *reference_path_below(const char *url, const char *folder)
{
    if (!text_starts_with(url, folder))
        return NULL;
    const char *rest = url + strlen(folder);
    int encoded_length = (int)strcspn(rest, "?");
    int length = 0;
    char *decoded = encoded_length ? curl_easy_unescape(NULL, rest, encoded_length, &length) : NULL;
    bool below = decoded && strlen(decoded) == (size_t)length && !climbs(decoded);
    char *path = below ? memory_copy_text(decoded) : NULL;
    curl_free(decoded);
    return path;
}
