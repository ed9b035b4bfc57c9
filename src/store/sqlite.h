/* The embedded backend: one SQLite database in a directory that one process holds locked. */
#ifndef GGAP_STORE_SQLITE_H
#define GGAP_STORE_SQLITE_H

#include "store/store.h"

#define STORE_SQLITE_FILE "ggapd.db"

struct store *store_sqlite_open(const char *directory, char error[STORE_ERROR_SIZE]);
struct store *store_sqlite_open_existing(const char *directory, char error[STORE_ERROR_SIZE]);

#endif
