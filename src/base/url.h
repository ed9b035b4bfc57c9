/* Checks of HTTP(S) URLs, by the parser of libcurl, which also fetches them. Any thread. */
#ifndef GGAP_BASE_URL_H
#define GGAP_BASE_URL_H

#include <stdbool.h>
#include <stddef.h>

/* These two look only at how the text starts: "http://" or "https://", in either case. */
bool url_has_web_scheme(const char *text);
bool url_is_secure(const char *text);

/* How much of an absolute URL is its scheme, host and port. */
size_t url_origin_length(const char *url);
/* Whether two absolute URLs have the same scheme, host and port as written, in either case. */
bool url_same_origin(const char *one, const char *other);

/*
 * "scheme://host[:port]" in lower case and without a default port: the same for each spelling of
 * an absolute URL's origin. NULL if it is malformed. The caller frees it.
 */
char *url_format_origin(const char *url);

/* NULL for a well-formed absolute URL, or else a constant cause, such as "it has a space". */
const char *url_check(const char *text);
/* The same, but a reference that is relative to some such URL passes too. */
const char *url_check_reference(const char *text);

#endif
