/* Parses HOST:PORT and address ranges, and matches socket addresses against ranges. */
#include "http/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"

#define MAPPED_PREFIX 96

static bool parse_whole(const char *text, unsigned limit, unsigned *value)
{
    size_t length = strlen(text);
    if (length == 0 || length > 5 || strspn(text, "0123456789") != length)
        return false;
    *value = (unsigned)strtoul(text, NULL, 10);
    return *value <= limit;
}

const char *address_parse_endpoint(const char *text, struct address_endpoint *endpoint)
{
    const char *colon = strrchr(text, ':');
    if (!colon || colon == text || strchr(text, '/') || strchr(colon, ']'))
        return "must be HOST:PORT, such as 127.0.0.1:8470";
    size_t length = (size_t)(colon - text);
    if (length > 2 && text[0] == '[' && colon[-1] == ']') {
        text++;
        length -= 2;
    } else if (strcspn(text, ":[]") < length) {
        return "must have an IPv6 address in brackets, such as \"[::1]:8470\"";
    }
    if (length >= sizeof endpoint->host)
        return "has too long a host name";
    unsigned port = 0;
    if (!parse_whole(colon + 1, UINT16_MAX, &port))
        return "must end with a port from 0 to 65535";
    snprintf(endpoint->host, sizeof endpoint->host, "%.*s", (int)length, text);
    snprintf(endpoint->port, sizeof endpoint->port, "%hu", (unsigned short)port);
    return NULL;
}

struct address_endpoint address_describe(const struct sockaddr *address, socklen_t length)
{
    struct address_endpoint endpoint = {"unknown", "0"};
    getnameinfo(address, length, endpoint.host, sizeof endpoint.host, endpoint.port,
                sizeof endpoint.port, NI_NUMERICHOST | NI_NUMERICSERV);
    return endpoint;
}

static void unmap(struct address_range *range)
{
    static const uint8_t mapped[MAPPED_PREFIX / 8] = {[10] = 0xff, [11] = 0xff};
    if (!range->is_ipv6 || range->prefix < MAPPED_PREFIX ||
        memcmp(range->bytes, mapped, sizeof mapped) != 0)
        return;
    struct address_range plain = {.prefix = range->prefix - MAPPED_PREFIX};
    memcpy(plain.bytes, range->bytes + sizeof mapped, sizeof(struct in_addr));
    *range = plain;
}

static void keep_prefix(uint8_t bytes[16], unsigned prefix)
{
    for (unsigned bit = prefix; bit < 128; bit++)
        bytes[bit / 8] &= (uint8_t) ~(0x80U >> bit % 8);
}

static bool range_contains(const struct address_range *range, struct address_range address)
{
    keep_prefix(address.bytes, range->prefix);
    return address.is_ipv6 == range->is_ipv6 &&
           memcmp(address.bytes, range->bytes, sizeof address.bytes) == 0;
}

const char *address_list_add(struct address_list *list, const char *text)
{
    char host[INET6_ADDRSTRLEN];
    size_t length = strcspn(text, "/");
    snprintf(host, sizeof host, "%.*s", (int)length, text);
    struct address_range range = {.is_ipv6 = strchr(host, ':') != NULL};
    if (length >= sizeof host ||
        inet_pton(range.is_ipv6 ? AF_INET6 : AF_INET, host, range.bytes) != 1)
        return "must be an IP address or a range such as 10.0.0.0/8, without a name or a port";
    range.prefix = range.is_ipv6 ? 128 : 32;
    if (text[length] && !parse_whole(text + length + 1, range.prefix, &range.prefix))
        return "must have a prefix length from 0 to 32, or to 128 for IPv6";
    unmap(&range);
    if (!range_contains(&range, range))
        return "has bits set beyond its prefix length: give the first address of the range";
    list->ranges = memory_resize(list->ranges, list->count + 1, sizeof range);
    list->ranges[list->count++] = range;
    return NULL;
}

bool address_list_contains(const struct address_list *list, const struct sockaddr *address)
{
    struct address_range single = {.is_ipv6 = address->sa_family == AF_INET6, .prefix = 128};
    const char *raw = (const char *)address;
    if (single.is_ipv6)
        memcpy(single.bytes, raw + offsetof(struct sockaddr_in6, sin6_addr), 16);
    else if (address->sa_family == AF_INET)
        memcpy(single.bytes, raw + offsetof(struct sockaddr_in, sin_addr), 4);
    else
        return false;
    unmap(&single);
    for (size_t i = 0; i < list->count; i++)
        if (range_contains(&list->ranges[i], single))
            return true;
    return false;
}

bool address_is_local(const struct sockaddr *address)
{
    struct address_range loopback[] = {{.bytes = {127}, .prefix = 8},
                                       {.is_ipv6 = true, .bytes = {[15] = 1}, .prefix = 128}};
    return address->sa_family == AF_UNIX ||
           address_list_contains(&(struct address_list){loopback, ARRAY_LENGTH(loopback)}, address);
}

bool address_is_bound_locally(int descriptor)
{
    struct sockaddr_storage bound = {0};
    socklen_t length = sizeof bound;
    return getsockname(descriptor, (struct sockaddr *)&bound, &length) == 0 &&
           address_is_local((struct sockaddr *)&bound);
}

bool address_reaches_network(const char *text)
{
    struct address_endpoint endpoint;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM};
    struct addrinfo *found = NULL;
    if (address_parse_endpoint(text, &endpoint) || getaddrinfo(endpoint.host, NULL, &hints, &found))
        return false;
    bool reaches = false;
    for (const struct addrinfo *next = found; next; next = next->ai_next)
        reaches |= !address_is_local(next->ai_addr);
    freeaddrinfo(found);
    return reaches;
}

struct address_list address_list_copy(const struct address_list *list)
{
    return (struct address_list){memory_copy(list->ranges, list->count, sizeof *list->ranges),
                                 list->count};
}

void address_list_clear(struct address_list *list)
{
    free(list->ranges);
    *list = (struct address_list){0};
}
