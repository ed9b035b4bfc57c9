/*
 * Durable records, each a kind, a key and a text, changed in numbered commits. The store knows
 * nothing of what the texts mean. One thread at a time; every call may block.
 *
 * A write is store_begin(), any puts and deletes, then store_commit(). The first failure among
 * them is kept and makes the commit fail, and a commit that fails leaves nothing behind
 * unless store_is_away(). Damage makes a reading fail: see store/integrity.h.
 */
#ifndef GGAP_STORE_STORE_H
#define GGAP_STORE_STORE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * Raised when an older release could misread what this one writes. Format 2 added records in
 * pieces, checksums, assignments that refer to the catalogue, and the fields of titles and of items
 * of many files.
 */
#define STORE_FORMAT 2
#define STORE_ERROR_SIZE 512

struct integrity;
struct store;

struct store_record {
    const char *kind, *key;
    const char *value; /* not terminated; NULL for a record that has been deleted */
    size_t size;
};

/* The record is lent for the call. Returning false ends the reading, which then fails. */
typedef bool store_visitor(const struct store_record *record, void *argument);

typedef bool store_reader(struct store *store, void *argument);

/* A record as a backend keeps it. */
struct store_row {
    struct store_record record;
    uint64_t written; /* by this commit */
    int64_t checksum; /* 0 if it has none */
};

/* Returns false after calling store_fail(). */
typedef bool store_row_visitor(struct store *store, const struct store_row *row, void *argument);

/* What a backend provides. A function that returns false has called store_fail(). */
struct store_backend {
    bool (*begin)(struct store *store, uint64_t *last_commit);
    bool (*read)(struct store *store, const char *kind, uint64_t after, store_row_visitor *visit,
                 void *argument);
    bool (*write)(struct store *store, const struct store_row *row);
    bool (*commit)(struct store *store, uint64_t commit);
    void (*rollback)(struct store *store);
    void (*close)(struct store *store);
    /* Only a backend that several processes share has these. */
    bool (*check_unused)(struct store *store);
    bool (*confirm)(struct store *store);
    void (*change_server)(struct store *store);
    /* An archive has none of the rest, and so keeps each record whole and without a checksum. */
    bool (*begin_reading)(struct store *store, uint64_t *last_commit);
    bool (*read_range)(struct store *store, const char *kind, const char *first, const char *last,
                       store_row_visitor *visit, void *argument);
    /* Every row, in any order, and without relying on an index. */
    bool (*read_all)(struct store *store, store_row_visitor *visit, void *argument);
    /* Removes every row of an older format, and makes room for those of STORE_FORMAT. */
    bool (*upgrade)(struct store *store);
};

enum store_transaction {
    STORE_IDLE,
    STORE_READING,
    STORE_WRITING,
};

/* The first member of a backend's own struct. */
struct store {
    const struct store_backend *backend;
    enum store_transaction transaction;
    uint64_t last_commit;
    int format;                 /* set on beginning, if not before: see store_format() */
    uint64_t horizon;           /* set on beginning: deletions up to it may be forgotten */
    bool written, failed, away; /* since store_begin() */
    bool damaged;               /* likewise */
    struct integrity *integrity;
    char error[STORE_ERROR_SIZE];
};

/*
 * Opens the store at `location`, a directory or a PostgreSQL URL, creating it if need be. Returns
 * NULL, with the cause in `error`, if it is out of reach, damaged, of a newer format, or a
 * directory in use; it is then left as it was.
 */
struct store *store_open(const char *location, char error[STORE_ERROR_SIZE]);

/* The same, but where there is no store it fails and creates nothing. */
struct store *store_open_existing(const char *location, char error[STORE_ERROR_SIZE]);

/* After store_begin(): fails if a daemon is using the store. */
bool store_check_unused(struct store *store);

/* Whether several daemons may use the store at this location at once. */
bool store_is_shared(const char *location);

/* A location as it may be logged: a URL can hold a password. Valid until the next call. */
const char *store_describe(const char *location);

/* Accepts NULL. */
void store_close(struct store *store);

/* Takes the write lock, until a commit or a rollback, and learns store_last_commit(). */
bool store_begin(struct store *store);

/* The same for reading alone, from one snapshot, until a rollback. No writer holds it up. */
bool store_begin_reading(struct store *store);

/*
 * After store_begin(): the format of the stored records. A commit raises it to STORE_FORMAT, in the
 * same transaction, and older releases refuse the store from then on. That commit keeps no older
 * record, so it must put them all again.
 */
int store_format(const struct store *store);

/* Commits are numbered from 1 without gaps. */
uint64_t store_last_commit(const struct store *store);

/*
 * After store_begin(): visits the records of one kind that commits later than `after` wrote, in
 * strcmp() order of their keys. Only a backend that several processes share needs to report
 * deleted ones.
 */
bool store_read(struct store *store, const char *kind, uint64_t after, store_visitor *visit,
                void *argument);

/*
 * Runs `read`, which must store_read() every kind once with this `after`, and then fails unless
 * it was given every record that it should have been. `after` is 0, or store_can_follow():
 * the commit that was last followed or made, unless the store has forgotten deletions since.
 */
bool store_follow(struct store *store, uint64_t after, store_reader *read, void *argument);
bool store_can_follow(const struct store *store, uint64_t after);

/*
 * As store_read(), for the present records with keys from `first` to `last`. A visitor of
 * store_read() may call it. Only for a store that store_has_ranges().
 */
bool store_read_range(struct store *store, const char *kind, const char *first, const char *last,
                      store_visitor *visit, void *argument);
bool store_has_ranges(const struct store *store);

void store_put(struct store *store, const char *kind, const char *key, const char *value,
               size_t size);
void store_delete(struct store *store, const char *kind, const char *key);

/* Whether there has been a put or a delete since store_begin(). */
bool store_has_changes(const struct store *store);

/* True once the changes would survive a power cut. With no changes it takes no number. */
bool store_commit(struct store *store);
void store_rollback(struct store *store);

/*
 * After a transaction that stored nothing: true once all that it read would survive a failover,
 * which a commit with changes implies. It costs nothing unless the store has standbys.
 */
bool store_confirm(struct store *store);

/* Between transactions: the next one tries the location's other servers first, if it has any. */
void store_change_server(struct store *store);

/* Keeps the first cause since store_begin(). Returns false. */
bool store_fail(struct store *store, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* The same for damage, to which it adds what to do; for a damaged row; for one that makes no sense.
 */
bool store_fail_damaged(struct store *store, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
bool store_fail_row(struct store *store, const char *kind, const char *key, const char *fault);
bool store_fail_record(struct store *store, const char *kind, const char *key);
const char *store_error(const struct store *store);
/*
 * Whether the failure was that the store cannot be reached, or its disk does not say what it holds.
 * A failed commit may then have succeeded.
 */
bool store_is_away(const struct store *store);

#endif
