/* Writing and listing a store's records of the kind "node". */
#ifndef GGAP_TESTS_RECORDS_H
#define GGAP_TESTS_RECORDS_H

#include <stdio.h>
#include <string.h>

#include "store/store.h"
#include "support/unit.h"

#define LISTING_SIZE 256

static inline struct store *open_store(const char *location)
{
    char error[STORE_ERROR_SIZE] = "";
    struct store *store = store_open(location, error);
    assert_string_equal(error, "");
    return store;
}

static inline void assert_refused(const char *location, const char *cause)
{
    char error[STORE_ERROR_SIZE] = "";
    assert_null(store_open(location, error));
    assert_non_null(strstr(error, cause));
}

/* NULL deletes. */
static inline void commit_one(struct store *store, const char *key, const char *value)
{
    assert_true(store_begin(store));
    store_put(store, "node", key, value, value ? strlen(value) : 0);
    assert_true(store_commit(store));
}

static inline bool list_present(const struct store_record *record, void *argument)
{
    char *listing = argument;
    size_t length = strlen(listing);
    if (record->value)
        snprintf(listing + length, LISTING_SIZE - length, "%s=%.*s;", record->key,
                 (int)record->size, record->value);
    return true;
}

static inline void assert_listing(struct store *store, uint64_t after, store_visitor *list,
                                  const char *expected)
{
    char listing[LISTING_SIZE] = "";
    assert_true(store_read(store, "node", after, list, listing));
    assert_string_equal(listing, expected);
}

static inline void assert_nodes(struct store *store, uint64_t after, const char *expected)
{
    assert_true(store_begin(store));
    assert_listing(store, after, list_present, expected);
    store_rollback(store);
}

#endif
