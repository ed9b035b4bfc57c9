/*
 * Connects to one server of a PostgreSQL URL, which may list several. Every call blocks, for at
 * most the URL's connect_timeout for each address. Any thread.
 */
#ifndef GGAP_STORE_DATABASE_HOSTS_H
#define GGAP_STORE_DATABASE_HOSTS_H

#include <libpq-fe.h>

/* At least 1. The URL must have passed database_url_check(), here and below. */
size_t database_hosts_count(const char *url);

/* The caller checks the status, and calls PQfinish(). `name` is the application_name. */
PGconn *database_hosts_connect(const char *url, size_t host, const char *name);

/* The same, to the very server that `other` is connected to. */
PGconn *database_hosts_connect_beside(const char *url, const PGconn *other, const char *name);

#endif
