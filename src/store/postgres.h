/* The shared backend: tables in a PostgreSQL database that any number of daemons use at once. */
#ifndef GGAP_STORE_POSTGRES_H
#define GGAP_STORE_POSTGRES_H

#include "store/store.h"

/* A deleted record is still reported to readers for at least this many commits. */
#define STORE_POSTGRES_MEMORY 65536

struct store *store_postgres_open(const char *url, bool create, char error[STORE_ERROR_SIZE]);

#endif
