/*
 * The tables and format of a SQLite store. A function that returns false has called store_fail().
 * For store/sqlite.c, on the store's thread.
 */
#ifndef GGAP_STORE_SQLITE_SCHEMA_H
#define GGAP_STORE_SQLITE_SCHEMA_H

#include <sqlite3.h>

#include "store/store.h"

/* In an empty database. */
bool sqlite_schema_create(struct store *store, sqlite3 *database);
/* Inside a transaction: replaces the table of records with an empty one of STORE_FORMAT. */
bool sqlite_schema_upgrade(struct store *store, sqlite3 *database);
/* Outside one: sets the format to what it is, which commits one page and changes nothing. */
bool sqlite_schema_keep_format(struct store *store, sqlite3 *database);

/* Sets the store's format, unless that is a newer one. */
bool sqlite_schema_read_format(struct store *store, sqlite3 *database);
/* Reads every page. The store must be able to read its rows, so that it can name a damaged one. */
bool sqlite_schema_check(struct store *store, sqlite3 *database);

/* Fails with SQLite's last error, as damage if it is that. `cause` is an errno, or 0. */
bool sqlite_schema_fail(struct store *store, sqlite3 *database, int cause);

#endif
