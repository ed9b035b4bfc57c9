/* Parses a URL with libcurl, and puts the parser's objections in plain words. */
#include "base/url.h"

#include <ctype.h>
#include <curl/curl.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"

#define NO_HOST "it has no host"

size_t url_origin_length(const char *url)
{
    size_t length = strcspn(url, "/");
    length += strspn(url + length, "/");
    return length + strcspn(url + length, "/?#");
}

bool url_same_origin(const char *one, const char *other)
{
    size_t length = url_origin_length(one);
    return length == url_origin_length(other) && strncasecmp(one, other, length) == 0;
}

char *url_format_origin(const char *url)
{
    CURLU *parsed = curl_url();
    char *host = NULL, *port = NULL, *origin = NULL;
    if (url_has_web_scheme(url) && curl_url_set(parsed, CURLUPART_URL, url, 0) == CURLUE_OK &&
        curl_url_get(parsed, CURLUPART_HOST, &host, 0) == CURLUE_OK) {
        curl_url_get(parsed, CURLUPART_PORT, &port, CURLU_NO_DEFAULT_PORT);
        origin = memory_format("%s://%s%s%s", url_is_secure(url) ? "https" : "http", host,
                               port ? ":" : "", port ? port : "");
    }
    for (char *at = origin; at && *at; at++)
        *at = (char)tolower((unsigned char)*at);
    curl_free(host);
    curl_free(port);
    curl_url_cleanup(parsed);
    return origin;
}

bool url_is_secure(const char *text)
{
    return strncasecmp(text, "https://", strlen("https://")) == 0;
}

bool url_has_web_scheme(const char *text)
{
    return strncasecmp(text, "http://", strlen("http://")) == 0 || url_is_secure(text);
}

static const char *describe(CURLUcode code)
{
    switch (code) {
    case CURLUE_OK:
        return NULL;
    case CURLUE_NO_HOST:
        return NO_HOST;
    case CURLUE_BAD_PORT_NUMBER:
        return "its port is not a number up to 65535";
    case CURLUE_BAD_HOSTNAME:
    case CURLUE_BAD_IPV6:
        return "its host is not a name or an address";
    default:
        return "it is malformed";
    }
}

/* `base` may be NULL. */
static const char *parse(const char *base, const char *text)
{
    CURLU *url = curl_url();
    CURLUcode code = base ? curl_url_set(url, CURLUPART_URL, base, 0) : CURLUE_OK;
    if (code == CURLUE_OK)
        code = curl_url_set(url, CURLUPART_URL, text, 0);
    curl_url_cleanup(url);
    return describe(code);
}

const char *url_check(const char *text)
{
    if (!url_has_web_scheme(text))
        return "it does not start with http:// or https://";
    if (strchr(text, ' '))
        return "it has a space; write that as %20";
    /* libcurl would take the path of "http:///film" for the host. */
    return strchr(text, '/')[2] == '/' ? NO_HOST : parse(NULL, text);
}

const char *url_check_reference(const char *text)
{
    if (text[strcspn(text, ":/?#")] == ':')
        return url_check(text);
    /* Only "//host/path" needs parsing: resolving a mere path encodes whatever must be. */
    return text_starts_with(text, "//") ? parse("http://origin.invalid/", text) : NULL;
}
