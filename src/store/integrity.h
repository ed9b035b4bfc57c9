/*
 * Notices damage to a store's records. Each row has a checksum, and each commit stores the total of
 * the checksums of all present records, which shows a row that is lost, or back from the past.
 * For store.c and the backends, on the store's thread. False means that the store has failed.
 */
#ifndef GGAP_STORE_INTEGRITY_H
#define GGAP_STORE_INTEGRITY_H

#include "store/store.h"

void integrity_free(struct integrity *integrity);

/* After the backend has begun a transaction. */
bool integrity_check_head(struct store *store);
bool integrity_check_row(struct store *store, const struct store_row *row);

/* Fails only if some row does not match its checksum. It reads them all. */
bool integrity_check_each_row(struct store *store);

/* As store_can_follow() and store_follow(). The rows that `read` visits go to integrity_count(). */
bool integrity_can_follow(const struct store *store, uint64_t known);
bool integrity_follow(struct store *store, uint64_t after, store_reader *read, void *argument);
void integrity_count(struct store *store, const struct store_row *row);

/* A write is these four: once, for each record, before the commit, and after it has succeeded. */
bool integrity_begin_writing(struct store *store);
bool integrity_write(struct store *store, const struct store_record *record);
bool integrity_write_total(struct store *store);
void integrity_keep(struct store *store);

void integrity_roll_back(struct store *store);

#endif
