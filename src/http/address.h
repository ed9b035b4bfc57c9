/* Network addresses as configuration gives them. Errors are constant phrases. Any thread. */
#ifndef GGAP_HTTP_ADDRESS_H
#define GGAP_HTTP_ADDRESS_H

#include <netdb.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct address_endpoint {
    char host[256]; /* without brackets */
    char port[6];
};

/* "HOST:PORT" or "[IPV6]:PORT". Returns NULL, or what is wrong. */
const char *address_parse_endpoint(const char *text, struct address_endpoint *endpoint);

/* The numeric form of a socket's address. */
struct address_endpoint address_describe(const struct sockaddr *address, socklen_t length);

/* Whether only this machine can reach it: loopback, or a Unix socket. */
bool address_is_local(const struct sockaddr *address);
bool address_is_bound_locally(int descriptor);
/* Whether "HOST:PORT" stands for any address that is not local. May wait for a name server. */
bool address_reaches_network(const char *text);

/* An IPv4-mapped IPv6 address counts as IPv4, both in a range and when matched against one. */
struct address_range {
    bool is_ipv6;
    uint8_t bytes[16];
    unsigned prefix;
};

/* Starts zeroed, which allows nothing. */
struct address_list {
    struct address_range *ranges;
    size_t count;
};

/* Adds "10.0.0.0/8", "::1/128" or one address. Returns NULL, or what is wrong. */
const char *address_list_add(struct address_list *list, const char *text);
bool address_list_contains(const struct address_list *list, const struct sockaddr *address);
struct address_list address_list_copy(const struct address_list *list);
void address_list_clear(struct address_list *list);

#endif
