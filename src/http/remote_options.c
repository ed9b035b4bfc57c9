/* Parses and checks the options that name a daemon, its token and the TLS files. */
#include "http/remote_options.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/decode.h"
#include "base/memory.h"
#include "base/url.h"

#define FILE_LIMIT 65536
#define TOKEN_RULE "one token of up to 1024 printable ASCII characters, without spaces"

static struct remote_settings *as_remote(void *settings)
{
    return settings;
}

static bool is_address(const char *text)
{
    if (strpbrk(text, "?#"))
        return false;
    if (url_has_web_scheme(text))
        return !url_check(text);
    char *url = memory_format("http://%s", text);
    bool is_usable = !strstr(text, ":/") && text[0] != '-' && !url_check(url);
    free(url);
    return is_usable;
}

static const char *describe_unreadable(void)
{
    if (errno == ENOENT)
        return "does not exist";
    return errno == EACCES ? "cannot be read: permission denied" : "cannot be read";
}

static bool is_token(struct text text)
{
    for (size_t i = 0; i < text.length; i++)
        if (!isgraph((unsigned char)text.data[i]))
            return false;
    return text.length <= REMOTE_MAX_TOKEN;
}

/* Counts the addresses of a list that are, or are not, https. */
static unsigned count_servers(const char *list, bool secure)
{
    unsigned count = 0;
    for (const char *at = list; *at; at += strspn(at, ",")) {
        count += url_is_secure(at) == secure;
        at += strcspn(at, ",");
    }
    return count;
}

static const char *add_server(char *list, struct text address)
{
    size_t length = strlen(list);
    if (count_servers(list, true) + count_servers(list, false) == REMOTE_MAX_SERVERS ||
        length + 1 + address.length > REMOTE_MAX_LIST)
        return "must come to at most 16 addresses and 2048 characters";
    if (length)
        list[length++] = ',';
    memcpy(list + length, address.data, address.length);
    list[length + address.length] = '\0';
    if (is_address(list + length))
        return NULL;
    return "must be HOST:PORT, or a URL that starts with http:// or https://, with commas between "
           "several";
}

const char *remote_set_server(void *settings, const char *text)
{
    for (;; text++) {
        struct text address = {.data = text, .length = strcspn(text, ",")};
        const char *fault = add_server(as_remote(settings)->servers, text_trim(address));
        text += address.length;
        if (fault || !*text)
            return fault;
    }
}

const char *remote_set_token(void *settings, const char *text)
{
    if (access(text, R_OK) != 0)
        return describe_unreadable();
    struct buffer file = {0};
    struct error error;
    struct text token = {0};
    if (decode_file(text, FILE_LIMIT, DECODE_UTF8, &file, &error))
        token = text_trim((struct text){.data = file.data, .length = file.length});
    bool is_usable = token.length && is_token(token);
    if (is_usable)
        snprintf(as_remote(settings)->token, REMOTE_MAX_TOKEN + 1, "%.*s", (int)token.length,
                 token.data);
    buffer_free(&file);
    return is_usable ? NULL : "must hold " TOKEN_RULE;
}

/* Without this, --token would be taken as short for --token-file, whose error shows its value. */
const char *remote_refuse_token(void *settings, const char *text)
{
    (void)settings, (void)text;
    return "would show the token to other users: use --token-file or GGAP_TOKEN";
}

static const char *take_file(const char **slot, const char *path)
{
    *slot = path;
    return access(path, R_OK) == 0 ? NULL : describe_unreadable();
}

const char *remote_set_ca_file(void *settings, const char *text)
{
    return take_file(&as_remote(settings)->ca_file, text);
}

const char *remote_set_certificate(void *settings, const char *text)
{
    return take_file(&as_remote(settings)->certificate, text);
}

const char *remote_set_key(void *settings, const char *text)
{
    return take_file(&as_remote(settings)->key, text);
}

const char *remote_settings_check(const struct remote_settings *settings)
{
    const char *token = remote_get_token(settings);
    if (!is_token((struct text){.data = token, .length = strlen(token)}))
        return "GGAP_TOKEN must be " TOKEN_RULE;
    if (settings->key && !settings->certificate)
        return "--key needs --certificate";
    if ((settings->ca_file || settings->certificate) && count_servers(settings->servers, false))
        return "--ca-file and --certificate need a --server that starts with https://, and no "
               "other";
    return NULL;
}

const char *remote_default_server(struct remote_settings *settings)
{
    const char *server = getenv("GGAP_SERVER");
    return remote_set_server(settings, server && *server ? server : REMOTE_DEFAULT_SERVER);
}
