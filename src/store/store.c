/* Chooses a backend by location, and keeps a transaction's state and first error. */
#include "store/store.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "store/database_url.h"
#include "store/integrity.h"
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
    if (!store)
        return;
    integrity_free(store->integrity);
    store->backend->close(store);
}

static bool begin_with(struct store *store, enum store_transaction transaction,
                       bool (*begin)(struct store *store, uint64_t *last))
{
    assert(store->transaction == STORE_IDLE);
    store->transaction = transaction;
    store->written = store->failed = store->away = store->damaged = false;
    if (begin(store, &store->last_commit) && integrity_check_head(store))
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

int store_format(const struct store *store)
{
    return store->format;
}

uint64_t store_last_commit(const struct store *store)
{
    return store->last_commit;
}

struct row_reading {
    store_visitor *visit;
    void *argument;
    char *last_key;
};

static bool take_row(struct store *store, const struct store_row *row, void *argument)
{
    struct row_reading *reading = argument;
    const struct store_record *record = &row->record;
    if (!integrity_check_row(store, row))
        return false;
    if (reading->last_key && strcmp(reading->last_key, record->key) >= 0)
        return store_fail_row(store, record->kind, record->key, "is repeated or out of order");
    free(reading->last_key);
    reading->last_key = memory_copy_text(record->key);
    integrity_count(store, row);
    return reading->visit(record, reading->argument) ||
           store_fail_record(store, record->kind, record->key);
}

bool store_read(struct store *store, const char *kind, uint64_t after, store_visitor *visit,
                void *argument)
{
    assert(store->transaction != STORE_IDLE || store->failed);
    struct row_reading reading = {.visit = visit, .argument = argument};
    bool done = !store->failed && store->backend->read(store, kind, after, take_row, &reading);
    free(reading.last_key);
    return done;
}

bool store_follow(struct store *store, uint64_t after, store_reader *read, void *argument)
{
    assert(store->transaction != STORE_IDLE || store->failed);
    return !store->failed && integrity_follow(store, after, read, argument);
}

bool store_can_follow(const struct store *store, uint64_t after)
{
    return after >= store->horizon && integrity_can_follow(store, after);
}

bool store_read_range(struct store *store, const char *kind, const char *first, const char *last,
                      store_visitor *visit, void *argument)
{
    assert(store_has_ranges(store) && (store->transaction != STORE_IDLE || store->failed));
    struct row_reading reading = {.visit = visit, .argument = argument};
    bool done =
        !store->failed && store->backend->read_range(store, kind, first, last, take_row, &reading);
    free(reading.last_key);
    return done;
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
    if (!store->failed && (store->written || integrity_begin_writing(store)) &&
        integrity_write(store, &record))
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
    if (store->written && !store->failed && integrity_write_total(store) &&
        store->backend->commit(store, store->last_commit + 1)) {
        store->last_commit++;
        store->format = STORE_FORMAT;
        integrity_keep(store);
    } else {
        store_rollback(store);
    }
    store->transaction = STORE_IDLE;
    return !store->failed;
}

void store_rollback(struct store *store)
{
    store->transaction = STORE_IDLE;
    integrity_roll_back(store);
    store->backend->rollback(store);
}

bool store_confirm(struct store *store)
{
    assert(store->transaction == STORE_IDLE);
    return !store->backend->confirm || store->backend->confirm(store);
}

void store_change_server(struct store *store)
{
    assert(store->transaction == STORE_IDLE);
    if (store->backend->change_server)
        store->backend->change_server(store);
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

bool store_fail_damaged(struct store *store, const char *format, ...)
{
    if (store->failed)
        return false;
    va_list arguments;
    va_start(arguments, format);
    char *fault = memory_format_list(format, arguments);
    va_end(arguments);
    if (store->backend->read_all)
        store_fail(store, "the store is damaged: %.400s; set it aside and use ggap restore", fault);
    else
        store_fail(store, "the backup is damaged: %s", fault);
    free(fault);
    text_make_printable(store->error);
    store->damaged = true;
    return false;
}

bool store_fail_row(struct store *store, const char *kind, const char *key, const char *fault)
{
    return store_fail_damaged(store, "the %.30s record \"%.300s\" %s", kind, key, fault);
}

bool store_fail_record(struct store *store, const char *kind, const char *key)
{
    return store_fail_row(store, kind, key, "cannot be read");
}

const char *store_error(const struct store *store)
{
    return store->error;
}

bool store_is_away(const struct store *store)
{
    return store->failed && store->away;
}
