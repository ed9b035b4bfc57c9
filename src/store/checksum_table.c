/* A hash table with linear probing, and a log of the entries that changes have replaced. */
#include "store/checksum_table.h"

#include <openssl/sha.h>
#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

#define FEWEST_SLOTS 64 /* their number is a power of two */

struct checksum_entry {
    uint32_t name[3];  /* from the SHA-256 of kind and key, so that no user can make two collide */
    uint32_t checksum; /* CHECKSUM_NONE in a free slot */
};

static size_t find_home(const struct checksum_table *table, const struct checksum_entry *entry)
{
    return entry->name[0] & (table->slot_count - 1);
}

static size_t find_next(const struct checksum_table *table, size_t slot)
{
    return (slot + 1) & (table->slot_count - 1);
}

/* The slot that has this name, or else the one for it. */
static size_t find_slot(const struct checksum_table *table, const struct checksum_entry *entry)
{
    size_t slot = find_home(table, entry);
    while (table->slots[slot].checksum != CHECKSUM_NONE &&
           memcmp(table->slots[slot].name, entry->name, sizeof entry->name) != 0)
        slot = find_next(table, slot);
    return slot;
}

static void grow(struct checksum_table *table)
{
    struct checksum_entry *old = table->slots;
    size_t old_count = table->slot_count;
    table->slot_count = old_count ? 2 * old_count : FEWEST_SLOTS;
    table->slots = memory_allocate(table->slot_count, sizeof *table->slots);
    for (size_t i = 0; i < old_count; i++)
        if (old[i].checksum != CHECKSUM_NONE)
            table->slots[find_slot(table, &old[i])] = old[i];
    free(old);
}

/* A search ends at a free slot, so the entries after a new one are placed again. */
static void close_gap(struct checksum_table *table, size_t gap)
{
    for (size_t slot = find_next(table, gap); table->slots[slot].checksum != CHECKSUM_NONE;
         slot = find_next(table, slot)) {
        struct checksum_entry entry = table->slots[slot];
        table->slots[slot].checksum = CHECKSUM_NONE;
        table->slots[find_slot(table, &entry)] = entry;
    }
}

/* Returns the checksum that the name had. */
static uint32_t exchange(struct checksum_table *table, const struct checksum_entry *entry)
{
    if (4 * table->count >= 3 * table->slot_count)
        grow(table);
    size_t slot = find_slot(table, entry);
    uint32_t old = table->slots[slot].checksum;
    table->slots[slot] = *entry;
    table->total = table->total - old + entry->checksum;
    bool was_present = old != CHECKSUM_NONE, is_present = entry->checksum != CHECKSUM_NONE;
    table->count = table->count - was_present + is_present;
    if (was_present && !is_present)
        close_gap(table, slot);
    return old;
}

void checksum_table_put(struct checksum_table *table, const char *kind, const char *key,
                        uint32_t checksum)
{
    struct checksum_entry entry = {.checksum = checksum};
    char *name = memory_format("%s\t%s", kind, key);
    unsigned char digest[SHA256_DIGEST_LENGTH];
    memcpy(entry.name, SHA256((unsigned char *)name, strlen(name), digest), sizeof entry.name);
    free(name);
    entry.checksum = exchange(table, &entry);
    table->replaced = memory_reserve(table->replaced, &table->replaced_reserved,
                                     table->replaced_count + 1, sizeof *table->replaced);
    table->replaced[table->replaced_count++] = entry;
}

void checksum_table_keep(struct checksum_table *table)
{
    free(table->replaced);
    table->replaced = NULL;
    table->replaced_count = table->replaced_reserved = 0;
}

void checksum_table_undo(struct checksum_table *table)
{
    while (table->replaced_count > 0)
        exchange(table, &table->replaced[--table->replaced_count]);
    checksum_table_keep(table);
}

void checksum_table_clear(struct checksum_table *table)
{
    free(table->slots);
    free(table->replaced);
    *table = (struct checksum_table){0};
}
