/* Writes each spelling of a path in one way, so that its requests add up. */
#include "import/log/log_target.h"

#include <ctype.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

#define LONGEST_HOST 262 /* with a port */
#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789-._:[]"

struct host_name {
    char text[LONGEST_HOST + 1]; /* in lower case, without a usual port; empty if malformed */
};

/* The byte that two hexadecimal digits spell, or -1. */
static int read_hex(const char *digits)
{
    if (!isxdigit((unsigned char)digits[0]) || !isxdigit((unsigned char)digits[1]))
        return -1;
    return (int)strtol((char[]){digits[0], digits[1], '\0'}, NULL, 16);
}

void log_target_unescape(char *text)
{
    static const char letters[] = "\\\"btnvfr", bytes[] = "\\\"\b\t\n\v\f\r";
    char *out = strchr(text, '\\');
    if (!out)
        return;
    for (const char *at = out; *at;) {
        const char *letter = at[0] == '\\' && at[1] ? strchr(letters, at[1]) : NULL;
        int byte = at[0] == '\\' && at[1] == 'x' ? read_hex(at + 2) : -1;
        if (letter)
            *out++ = bytes[letter - letters];
        else if (!byte)
            out = mempcpy(out, "%00", 3);
        else
            *out++ = (char)(byte > 0 ? byte : *at);
        at += letter ? 2 : byte >= 0 ? 4 : 1;
    }
    *out = '\0';
}

static struct host_name name_host(struct text host)
{
    struct host_name name = {""};
    const char *user_end = memrchr(host.data, '@', host.length);
    if (user_end)
        host = (struct text){user_end + 1, host.length - (size_t)(user_end + 1 - host.data)};
    for (size_t i = 0; i < host.length && host.length <= LONGEST_HOST; i++)
        name.text[i] = (char)tolower((unsigned char)host.data[i]);
    char *port = strrchr(name.text, ':');
    if (port && (strcmp(port, ":80") == 0 || strcmp(port, ":443") == 0))
        *port = '\0';
    if (name.text[strspn(name.text, HOST_CHARACTERS)])
        name.text[0] = '\0';
    return name;
}

/* A pattern may leave out the port. */
static bool is_selected(const struct log_choices *patterns, struct host_name name)
{
    struct host_name bare = name;
    bare.text[strcspn(bare.text, ":")] = '\0';
    for (size_t i = 0; i < patterns->count; i++)
        if (fnmatch(patterns->texts[i], name.text, FNM_CASEFOLD) == 0 ||
            fnmatch(patterns->texts[i], bare.text, FNM_CASEFOLD) == 0)
            return true;
    return !patterns->count;
}

bool log_target_is_selected(const struct log_settings *settings, const char *host)
{
    return !settings->hosts.count ||
           (host && is_selected(&settings->hosts, name_host((struct text){host, strlen(host)})));
}

/* Some logs give the viewer's address as "host", so only a URL's own host may be an address. */
static bool may_be_address(const char *host)
{
    return *host == '[' || strchr(host, ':') != strrchr(host, ':') ||
           !host[strspn(host, "0123456789.:")];
}

static bool add_host(const struct log_target *target, size_t origin_length,
                     const struct log_settings *settings, struct buffer *out)
{
    struct text host = {target->host ? target->host : "", target->host ? strlen(target->host) : 0};
    if (origin_length) {
        host.data = strchr(target->url, '/') + 2;
        host.length = origin_length - (size_t)(host.data - target->url);
    }
    struct host_name name = name_host(host);
    if (settings->keeps_hosts && name.text[0] && (origin_length || !may_be_address(name.text))) {
        /* The catalogue is matched without the scheme. */
        buffer_add_text(out, "http://");
        buffer_add_text(out, name.text);
    }
    return is_selected(&settings->hosts, name);
}

static void add_escape(struct buffer *out, unsigned byte)
{
    static const char digits[] = "0123456789ABCDEF";
    buffer_add(out, (char[]){'%', digits[byte >> 4], digits[byte & 15]}, 3);
}

/* RFC 3986: what a path may have without an escape. */
static bool is_plain(int byte)
{
    return (byte >= 'a' && byte <= 'z') || (byte >= '-' && byte <= ';') ||
           (byte >= '@' && byte <= 'Z') || (byte > 0 && strchr("_~!$&'()*+,=", byte));
}

static void add_path(struct buffer *out, const char *at, const char *end)
{
    while (at < end) {
        const char *run = at;
        while (at < end && is_plain(*at))
            at++;
        buffer_add(out, run, (size_t)(at - run));
        if (at == end)
            return;
        int byte = *at == '%' && end - at > 2 ? read_hex(at + 1) : -1;
        if (is_plain(byte) && byte != '/' && byte != ';')
            buffer_add_char(out, (char)byte);
        else
            add_escape(out, byte >= 0 ? (unsigned)byte : (unsigned char)*at);
        at += byte >= 0 ? 3 : 1;
    }
}

/* Leaves out the session ids that servlet containers put in a path. */
static void add_path_without_sessions(struct buffer *out, const char *at, const char *end)
{
    for (const char *mark = at; (mark = memchr(mark, ';', (size_t)(end - mark)));) {
        if (strncasecmp(mark, ";jsessionid=", strlen(";jsessionid=")) != 0) {
            mark++;
            continue;
        }
        add_path(out, at, mark);
        at = mark = mark + strcspn(mark, "/?#");
    }
    add_path(out, at, end);
}

/* A query is compared as it is written, so only what is not printable is escaped. */
static void add_parameters(struct buffer *out, const char *query, const struct log_choices *kept)
{
    char mark = '?';
    for (size_t length = 0; *query && *query != '#'; query += length + (query[length] == '&')) {
        length = strcspn(query, "&#");
        size_t name_length = strcspn(query, "=&#"), i = 0;
        while (i < kept->count &&
               (strncmp(kept->texts[i], query, name_length) != 0 || kept->texts[i][name_length]))
            i++;
        if (i == kept->count)
            continue;
        buffer_add_char(out, mark);
        mark = '&';
        for (size_t k = 0; k < length; k++) {
            unsigned char byte = (unsigned char)query[k];
            if (byte > ' ' && byte < 0x7f)
                buffer_add_char(out, query[k]);
            else
                add_escape(out, byte);
        }
    }
}

bool log_target_write(const struct log_target *target, const struct log_settings *settings,
                      struct buffer *out)
{
    const char *url = target->url, *scheme_end = url + strcspn(url, ":/?#");
    const char *path = url;
    if (text_starts_with(scheme_end, "://"))
        path = scheme_end + 3 + strcspn(scheme_end + 3, "/?#");
    buffer_clear(out);
    if ((settings->keeps_hosts || settings->hosts.count) &&
        !add_host(target, (size_t)(path - url), settings, out))
        return false;
    /* Two slashes would start a host. */
    path += strspn(path, "/");
    const char *end = path + strcspn(path, "?#");
    buffer_add_char(out, '/');
    add_path_without_sessions(out, path, end);
    const char *query = *end == '?' ? end : target->query;
    if (query && settings->parameters.count)
        add_parameters(out, query + (*query == '?'), &settings->parameters);
    return true;
}
