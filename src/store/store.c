/* Chooses a backend by location, and keeps a transaction's state and first error. */
#include "store/store.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>

#include "store/database_url.h"
#include "store/postgres.h"
#include "store/sqlite.h"

bool store_is_shared(const char *location)
{
    return database_url_is_meant(location);
}

const char *store_describe(const char *location)
{
    return database_url_is_meant(location) ? database_url_describe(location) : location;
}

struct store *store_open(const char *location, char error[STORE_ERROR_SIZE])
{
    return database_url_is_meant(location) ? store_postgres_open(location, true, error)
                                           : store_sqlite_open(location, error);
}

struct store *store_open_existing(const char *location, char error[STORE_ERROR_SIZE])
{
    return database_url_is_meant(location) ? store_postgres_open(location, false, error)
                                           : store_sqlite_open_existing(location, error);
}

bool store_check_unused(struct store *store)
{
    assert(store->transaction != STORE_IDLE || store->failed);
    return !store->failed && (!store->backend->check_unused || store->backend->check_unused(store));
}

void store_close(struct store *store)
{
    if (store)
        store->backend->close(store);
}

static bool begin_with(struct store *store, enum store_transaction transaction,
                       bool (*begin)(struct store *store, uint64_t *last))
{
    assert(store->transaction == STORE_IDLE);
    store->transaction = transaction;
    store->written = store->failed = store->away = false;
    if (begin(store, &store->last_commit))
        return true;
    store_rollback(store);
    return false;
}

bool store_begin(struct store *store)
{
    return begin_with(store, STORE_WRITING, store->backend->begin);
}

bool store_begin_reading(struct store *store)
{
    const struct store_backend *backend = store->backend;
    return begin_with(store, STORE_READING,
                      backend->begin_reading ? backend->begin_reading : backend->begin);
}

uint64_t store_horizon(const struct store *store)
{
    return store->horizon;
}

int store_format(const struct store *store)
{
    return store->format;
}

uint64_t store_last_commit(const struct store *store)
{
    return store->last_commit;
}

bool store_read(struct store *store, const char *kind, uint64_t after, store_visitor *visit,
                void *argument)
{
    assert(store->transaction != STORE_IDLE || store->failed);
    return !store->failed && store->backend->read(store, kind, after, visit, argument);
}

bool store_read_range(struct store *store, const char *kind, const char *first, const char *last,
                      store_visitor *visit, void *argument)
{
    assert(store_has_ranges(store) && (store->transaction != STORE_IDLE || store->failed));
    return !store->failed && store->backend->read_range(store, kind, first, last, visit, argument);
}

bool store_has_ranges(const struct store *store)
{
    return store->backend->read_range != NULL;
}

void store_put(struct store *store, const char *kind, const char *key, const char *value,
               size_t size)
{
    assert(store->transaction == STORE_WRITING || store->failed);
    struct store_record record = {.kind = kind, .key = key, .value = value, .size = size};
    if (!store->failed && store->backend->write(store, &record, store->last_commit + 1))
        store->written = true;
}

void store_delete(struct store *store, const char *kind, const char *key)
{
    store_put(store, kind, key, NULL, 0);
}

bool store_has_changes(const struct store *store)
{
    return store->written;
}

bool store_commit(struct store *store)
{
    assert(store->transaction == STORE_WRITING || store->failed);
    if (store->written && !store->failed && store->backend->commit(store, store->last_commit + 1)) {
        store->last_commit++;
        store->format = STORE_FORMAT;
    } else {
        store_rollback(store);
    }
    store->transaction = STORE_IDLE;
    return !store->failed;
}

void store_rollback(struct store *store)
{
    store->transaction = STORE_IDLE;
    store->backend->rollback(store);
}

bool store_fail(struct store *store, const char *format, ...)
{
    if (!store->failed) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(store->error, sizeof store->error, format, arguments);
        va_end(arguments);
    }
    store->failed = true;
    return false;
}

bool store_fail_record(struct store *store, const char *kind, const char *key)
{
    return store_fail(store, "the store is damaged: the %s record \"%s\" cannot be read", kind,
                      key);
}

const char *store_error(const struct store *store)
{
    return store->error;
}

bool store_is_away(const struct store *store)
{
    return store->failed && store->away;
}
