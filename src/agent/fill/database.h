/*
 * The SQLite connection under the index. Writes gather in one transaction until a commit. SQLite
 * rolls that back when the disk is full, so they are also noted, and made again: reads always show
 * every write, stored or not. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_DATABASE_H
#define GGAP_AGENT_FILL_DATABASE_H

#include <sqlite3.h>

#include "base/buffer.h"
#include "base/error.h"

#define DATABASE_MAX_STATEMENTS 48

/* Start from {0}. */
struct database {
    sqlite3 *connection;
    struct database_statement {
        const char *sql;
        sqlite3_stmt *prepared;
    } statements[DATABASE_MAX_STATEMENTS];
    sqlite3_stmt *reading; /* whose row is lent */
    struct buffer pending; /* the SQL of the writes since the last commit */
    size_t commit_at;      /* the length of that which counts as long */
};

/* Opens or creates the file, and writes nothing to it. Close it either way. */
bool database_open(struct database *database, const char *directory, struct error *error);
/* With `untouched`, what a crash left in the write-ahead log stays there. */
void database_close(struct database *database, bool untouched);

/* Runs statements that are not noted, such as those that set up the tables. */
bool database_execute(struct database *database, const char *sql, struct error *error);

/*
 * `sql` is a constant, as its address finds the prepared statement. `types` has a letter for each
 * parameter: 't' for a text and 'i' for an int64_t. Reading lends the first row until the next
 * call, or returns NULL.
 */
sqlite3_stmt *database_read(struct database *database, const char *sql, const char *types, ...);
void database_write(struct database *database, const char *sql, const char *types, ...);
/* Whether the last read, which the caller may have stepped on, ended for lack of rows. */
bool database_check_end(const struct database *database, struct error *error);

/* Every write so far is on disk when it returns true. */
bool database_commit(struct database *database, struct error *error);
/* Bounds the memory of a long run of writes. Call it where they leave a consistent state. */
void database_commit_if_long(struct database *database);

#endif
