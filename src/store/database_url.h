/* The URL of a PostgreSQL database, which can hold a password. Any thread. */
#ifndef GGAP_STORE_DATABASE_URL_H
#define GGAP_STORE_DATABASE_URL_H

#include <stdbool.h>

/* Whether the text is a URL, or a mistyped one that must not become a directory's name. */
bool database_url_is_meant(const char *text);

/* NULL, or what is wrong, in words that repeat nothing of the URL. */
const char *database_url_check(const char *url);

/* The same for the location of a store, which may also be a directory. */
const char *database_url_check_location(const char *location);

/* Its hosts, ports and database alone. Valid until this thread's next call. */
const char *database_url_describe(const char *url);

#endif
