/* A table in SQLite, which several runs at once may share. */
#include "import/manifest/digest_cache.h"

#include <sqlite3.h>
#include <string.h>
#include <sys/stat.h>

#include "base/memory.h"

#define BUSY_MILLISECONDS 2000

/* In WAL mode a crash can lose the newest rows but damages none, and no row waits for the disk. */
#define SETUP                                                                                 \
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"                                 \
    "CREATE TABLE IF NOT EXISTS digests (subject INTEGER PRIMARY KEY, stamp INTEGER, digest " \
    "INTEGER)"

struct digest_cache {
    const char *path; /* NULL once opening has been tried */
    sqlite3 *database;
    sqlite3_stmt *get, *put; /* `put` is NULL unless the cache works */
    const char *fault;
};

struct digest_cache *digest_cache_create(const char *path)
{
    struct digest_cache *cache = memory_allocate(1, sizeof *cache);
    cache->path = path;
    return cache;
}

void digest_cache_free(struct digest_cache *cache)
{
    sqlite3_finalize(cache->get);
    sqlite3_finalize(cache->put);
    sqlite3_close(cache->database);
    free(cache);
}

static void make_folders(const char *path)
{
    char *folder = memory_copy_text(path);
    for (char *slash = folder; (slash = strchr(slash + 1, '/'));) {
        *slash = '\0';
        mkdir(folder, 0700);
        *slash = '/';
    }
    free(folder);
}

static int open_database(struct digest_cache *cache)
{
    make_folders(cache->path);
    int code = sqlite3_open(cache->path, &cache->database);
    if (code == SQLITE_OK)
        code = sqlite3_busy_timeout(cache->database, BUSY_MILLISECONDS);
    if (code == SQLITE_OK)
        code = sqlite3_exec(cache->database, SETUP, NULL, NULL, NULL);
    if (code == SQLITE_OK)
        code = sqlite3_prepare_v2(cache->database,
                                  "SELECT digest FROM digests WHERE subject = ? AND stamp = ?", -1,
                                  &cache->get, NULL);
    if (code == SQLITE_OK)
        code = sqlite3_prepare_v2(cache->database, "REPLACE INTO digests VALUES (?, ?, ?)", -1,
                                  &cache->put, NULL);
    return code;
}

static bool is_usable(struct digest_cache *cache)
{
    int code = cache->path ? open_database(cache) : SQLITE_OK;
    if (code != SQLITE_OK)
        cache->fault = sqlite3_errstr(code);
    cache->path = NULL;
    return cache->put != NULL;
}

static void bind_key(sqlite3_stmt *statement, struct digest_key key)
{
    sqlite3_bind_int64(statement, 1, (sqlite3_int64)key.subject);
    sqlite3_bind_int64(statement, 2, (sqlite3_int64)key.stamp);
}

bool digest_cache_get(struct digest_cache *cache, struct digest_key key, uint64_t *digest)
{
    if (!is_usable(cache))
        return false;
    bind_key(cache->get, key);
    bool found = sqlite3_step(cache->get) == SQLITE_ROW;
    if (found)
        *digest = (uint64_t)sqlite3_column_int64(cache->get, 0);
    sqlite3_reset(cache->get);
    return found;
}

void digest_cache_put(struct digest_cache *cache, struct digest_key key, uint64_t digest)
{
    if (!is_usable(cache))
        return;
    bind_key(cache->put, key);
    sqlite3_bind_int64(cache->put, 3, (sqlite3_int64)digest);
    sqlite3_step(cache->put);
    sqlite3_reset(cache->put);
}

const char *digest_cache_take_fault(struct digest_cache *cache)
{
    const char *fault = cache->fault;
    cache->fault = NULL;
    return fault;
}
