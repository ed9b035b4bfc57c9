/* Checks the Host and Origin headers against the allowed names. */
#include "http/hosts.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>
#include <strings.h>

/* In lower case, without brackets or a final dot. Empty if the text was no "HOST[:PORT]". */
struct host {
    char name[256];
    bool has_port;
};

static struct host parse_host(const char *text)
{
    struct host host = {0};
    bool in_brackets = *text == '[';
    text += in_brackets;
    size_t length = strcspn(text, in_brackets ? "]" : ":");
    if (length >= sizeof host.name || (in_brackets && !text[length]))
        return host;
    const char *rest = text + length + in_brackets;
    host.has_port = *rest == ':';
    if (host.has_port)
        rest += 1 + strspn(rest + 1, "0123456789");
    if (*rest)
        return host;
    length -= length && text[length - 1] == '.';
    for (size_t i = 0; i < length; i++)
        host.name[i] = (char)tolower((unsigned char)text[i]);
    return host;
}

const char *hosts_add(struct tree *hosts, const char *text)
{
    struct host host = parse_host(text);
    size_t plain = strspn(host.name, "abcdefghijklmnopqrstuvwxyz0123456789.-_:");
    if (!plain || host.name[plain] || host.has_port)
        return "must be a host name or an address (IPv6 in brackets), with no scheme, port or *";
    tree_put(hosts, host.name, NULL);
    return NULL;
}

static bool is_loopback(const char *name)
{
    unsigned char bytes[4];
    if (inet_pton(AF_INET, name, bytes) == 1)
        return bytes[0] == 127;
    return strcmp(name, "localhost") == 0 || strcmp(name, "::1") == 0;
}

bool hosts_allow_host(const struct tree *hosts, const char *header)
{
    struct host host = parse_host(header);
    return is_loopback(host.name) || tree_has(hosts, host.name);
}

bool hosts_is_address(const char *header)
{
    struct in6_addr bytes;
    return inet_pton(*header == '[' ? AF_INET6 : AF_INET, parse_host(header).name, &bytes) == 1;
}

bool hosts_allow_origin(const struct tree *hosts, const char *origin, const char *host)
{
    const char *separator = strstr(origin, "://");
    if (!separator)
        return false;
    const char *authority = separator + 3;
    /* A proxy may have put the daemon's own address in Host. */
    return (host && strcasecmp(authority, host) == 0) ||
           tree_has(hosts, parse_host(authority).name);
}
