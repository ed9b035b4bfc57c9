/* A whole ledger to an archive, and from one into a new store. Any thread; every call blocks. */
#ifndef GGAP_LEDGER_BACKUP_H
#define GGAP_LEDGER_BACKUP_H

#include "ledger/ledger.h"
#include "store/store.h"

/* Writes an archive to an empty buffer. It needs no store, so it works with the disk full. */
void backup_write(const struct ledger *ledger, struct buffer *out);

/*
 * The ledger in an archive, to be released, and when that was made. NULL, with the cause in
 * `error`, unless every record can be read.
 */
const struct ledger *backup_read(const struct buffer *bytes, int64_t *time,
                                 char error[STORE_ERROR_SIZE]);

/*
 * The same ledger, to be released, with one number for its revision and every plan's version:
 * the first above both `above` and all that it has used. No node has accepted those plans.
 */
const struct ledger *backup_renumber(const struct ledger *ledger, int64_t above);

/* The ledger in a store, to be released. NULL, with the cause, if that is missing or in use. */
const struct ledger *backup_load(const char *location, char error[STORE_ERROR_SIZE]);

/* In one commit. False, with the cause, if that store is in use or has ever been written to. */
bool backup_install(const struct ledger *ledger, const char *location,
                    char error[STORE_ERROR_SIZE]);

#endif
