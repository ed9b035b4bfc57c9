/*
 * The names by which a server without tokens may be called. They keep a web page from using a
 * visitor's browser against it, by DNS rebinding or a cross-site request. Any thread.
 */
#ifndef GGAP_HTTP_HOSTS_H
#define GGAP_HTTP_HOSTS_H

#include <stdbool.h>

#include "base/tree.h"

/* `hosts` is a set of names and addresses. Returns NULL, or a constant phrase on what is wrong. */
const char *hosts_add(struct tree *hosts, const char *text);

/* Whether a Host header names loopback or one of `hosts`, on any port. */
bool hosts_allow_host(const struct tree *hosts, const char *header);

/* Whether a Host header is an IP address, which DNS cannot turn to another machine. */
bool hosts_is_address(const char *header);

/* Whether an Origin header names the same host and port as `host` (or NULL), or one of `hosts`. */
bool hosts_allow_origin(const struct tree *hosts, const char *origin, const char *host);

#endif
