/*
 * The checksum of every present record, in 16 bytes each and without its text, and their total.
 * Changes can be undone until they are kept. Start from {0}. One thread at a time.
 */
#ifndef GGAP_STORE_CHECKSUM_TABLE_H
#define GGAP_STORE_CHECKSUM_TABLE_H

#include <stddef.h>
#include <stdint.h>

#define CHECKSUM_NONE 0 /* no record has it */

struct checksum_entry;

struct checksum_table {
    uint64_t total;
    struct checksum_entry *slots, *replaced;
    size_t count, slot_count, replaced_count, replaced_reserved;
};

/* CHECKSUM_NONE removes the record. */
void checksum_table_put(struct checksum_table *table, const char *kind, const char *key,
                        uint32_t checksum);

void checksum_table_keep(struct checksum_table *table);
void checksum_table_undo(struct checksum_table *table);

/* Frees all that it holds. This cannot be undone. */
void checksum_table_clear(struct checksum_table *table);

#endif
