/*
 * A row's checksum is the CRC-32 of its kind, key, commit and value. The total is a row too, so
 * backends need no more than a column. A table in memory has every record's checksum: a writer
 * thus adjusts the total without reading what it replaces, and a follower can tell whether it has
 * been given every change.
 */
#include "store/integrity.h"

#include <assert.h>
#include <endian.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <zlib.h>

#include "base/clock.h"
#include "base/memory.h"
#include "store/checksum_table.h"

#define FIRST_FORMAT 2 /* with checksums */
#define TOTAL_KIND "total"
#define TOTAL_SIZE sizeof "18446744073709551615"
#define PAUSE_FACTOR 10 /* a damaged store is read for a tenth of the time at most */

struct integrity {
    struct checksum_table table;
    /* The table is complete as of this commit and format. The format is 0 while it is not. */
    uint64_t commit;
    int format;
    bool is_counting;
    double next_attempt; /* to read a damaged store; until then, `damage` is the answer */
    char damage[STORE_ERROR_SIZE];
};

void integrity_free(struct integrity *integrity)
{
    if (integrity)
        checksum_table_clear(&integrity->table);
    free(integrity);
}

static struct integrity *integrity_of(struct store *store)
{
    if (!store->integrity)
        store->integrity = memory_allocate(1, sizeof *store->integrity);
    return store->integrity;
}

/* An archive has one digest for all its bytes instead. */
static bool is_checked(const struct store *store)
{
    return store->backend->read_all != NULL;
}

static bool has_checksums(const struct store *store)
{
    return is_checked(store) && (store->format >= FIRST_FORMAT || store->written);
}

static uLong add_text(uLong checksum, const char *text)
{
    return crc32_z(checksum, (const Bytef *)text, strlen(text) + 1);
}

static uint32_t compute_checksum(const struct store_row *row)
{
    const struct store_record *record = &row->record;
    /* The second number tells a deletion from an empty value. */
    uint64_t numbers[] = {htole64(row->written), htole64(record->value ? record->size + 1 : 0)};
    uLong checksum = add_text(add_text(0, record->kind), record->key);
    checksum = crc32_z(checksum, (const Bytef *)numbers, sizeof numbers);
    if (record->value)
        checksum = crc32_z(checksum, (const Bytef *)record->value, record->size);
    return checksum == CHECKSUM_NONE ? UINT32_MAX : (uint32_t)checksum;
}

static bool is_total(const struct store_row *row)
{
    return strcmp(row->record.kind, TOTAL_KIND) == 0;
}

static void put_in_table(struct store *store, const struct store_row *row)
{
    const struct store_record *record = &row->record;
    if (!is_total(row))
        checksum_table_put(&integrity_of(store)->table, record->kind, record->key,
                           record->value ? (uint32_t)row->checksum : CHECKSUM_NONE);
}

static void forget_table(struct store *store)
{
    checksum_table_clear(&integrity_of(store)->table);
    integrity_of(store)->format = 0;
}

void integrity_keep(struct store *store)
{
    struct integrity *integrity = integrity_of(store);
    checksum_table_keep(&integrity->table);
    integrity->commit = store->last_commit;
    integrity->format = store->format;
}

void integrity_roll_back(struct store *store)
{
    checksum_table_undo(&integrity_of(store)->table);
}

/* Reading. */

bool integrity_check_row(struct store *store, const struct store_row *row)
{
    const char *fault = NULL;
    if (has_checksums(store) && row->checksum != compute_checksum(row))
        fault = "does not match its checksum";
    else if (!has_checksums(store) && row->checksum != CHECKSUM_NONE)
        fault = "is of a later format than the store";
    else if (row->written > store->last_commit + store->written)
        fault = "is of a later commit than the store's last";
    return !fault || store_fail_row(store, row->record.kind, row->record.key, fault);
}

static bool check_row(struct store *store, const struct store_row *row, void *argument)
{
    (void)argument;
    return integrity_check_row(store, row);
}

bool integrity_check_each_row(struct store *store)
{
    return store->backend->read_all(store, check_row, NULL);
}

void integrity_count(struct store *store, const struct store_row *row)
{
    if (integrity_of(store)->is_counting)
        put_in_table(store, row);
}

static struct store_record render_total(struct store *store, char text[TOTAL_SIZE])
{
    int size = snprintf(text, TOTAL_SIZE, "%" PRIu64, integrity_of(store)->table.total);
    return (struct store_record){TOTAL_KIND, "", text, (size_t)size};
}

static bool compare_total(struct store *store, const struct store_row *row, void *matches)
{
    struct store_row expected = {.record = render_total(store, (char[TOTAL_SIZE]){0}),
                                 .written = store->last_commit};
    const struct store_record *found = &row->record;
    *(bool *)matches = row->written == expected.written && found->value &&
                       found->size == expected.record.size &&
                       memcmp(found->value, expected.record.value, found->size) == 0;
    return integrity_check_row(store, row);
}

static bool check_total(struct store *store, uint64_t after)
{
    bool matches = !has_checksums(store) || after == store->last_commit;
    if (!matches && !store->backend->read(store, TOTAL_KIND, after, compare_total, &matches))
        return false;
    return matches || store_fail_damaged(store,
                                         "a record is missing or out of date, as the checksums do "
                                         "not add up to the total of commit %" PRIu64,
                                         store->last_commit);
}

/* A row whose kind or key has changed shows first as the lack of another. It is the one to name. */
static void look_for_cause(struct store *store)
{
    char symptom[STORE_ERROR_SIZE];
    memcpy(symptom, store->error, sizeof symptom);
    store->failed = store->damaged = false;
    integrity_check_each_row(store);
    if (!store->damaged)
        memcpy(store->error, symptom, sizeof symptom);
    store->failed = store->damaged = true;
}

static void note_damage(struct store *store, double start)
{
    struct integrity *integrity = integrity_of(store);
    look_for_cause(store);
    forget_table(store);
    double now = clock_monotonic();
    integrity->next_attempt = now + PAUSE_FACTOR * (now - start);
    memcpy(integrity->damage, store->error, sizeof integrity->damage);
}

bool integrity_can_follow(const struct store *store, uint64_t known)
{
    const struct integrity *integrity = store->integrity;
    return integrity && integrity->format == store->format && integrity->commit == known &&
           known <= store->last_commit;
}

bool integrity_follow(struct store *store, uint64_t after, store_reader *read, void *argument)
{
    if (!is_checked(store))
        return read(store, argument);
    struct integrity *integrity = integrity_of(store);
    assert(!store->written && (after == 0 || integrity_can_follow(store, after)));
    double start = clock_monotonic();
    if (start < integrity->next_attempt)
        return store_fail(store, "%s", integrity->damage);
    if (after == 0)
        forget_table(store);
    integrity->is_counting = has_checksums(store);
    bool done = read(store, argument) && check_total(store, after);
    integrity->is_counting = false;
    if (done)
        integrity_keep(store);
    else if (store->damaged)
        note_damage(store, start);
    return done;
}

static bool count_row(struct store *store, const struct store_row *row, void *argument)
{
    (void)argument;
    integrity_count(store, row);
    return integrity_check_row(store, row);
}

static bool count_all_rows(struct store *store, void *argument)
{
    return store->backend->read_all(store, count_row, argument);
}

/* A daemon has followed every commit by now, and so reads nothing here. */
static bool complete_table(struct store *store)
{
    return !is_checked(store) || integrity_can_follow(store, store->last_commit) ||
           integrity_follow(store, 0, count_all_rows, NULL);
}

bool integrity_check_head(struct store *store)
{
    if (store->format < 1)
        return store_fail_damaged(store, "its format is given as %d", store->format);
    if (store->horizon > store->last_commit)
        return store_fail_damaged(store, "its horizon is past its last commit");
    /* Nobody reads a store that says it is empty. */
    return store->last_commit > 0 || complete_table(store);
}

/* Writing. */

bool integrity_begin_writing(struct store *store)
{
    if (store->format >= FIRST_FORMAT)
        return complete_table(store);
    checksum_table_clear(&integrity_of(store)->table);
    return store->backend->upgrade(store);
}

bool integrity_write(struct store *store, const struct store_record *record)
{
    struct store_row row = {.record = *record, .written = store->last_commit + 1};
    if (is_checked(store)) {
        row.checksum = compute_checksum(&row);
        put_in_table(store, &row);
    }
    return store->backend->write(store, &row);
}

bool integrity_write_total(struct store *store)
{
    struct store_record total = render_total(store, (char[TOTAL_SIZE]){0});
    return !is_checked(store) || integrity_write(store, &total);
}
