/*
 * A name is a digest of the item, whose last digits give way to the file's position. Queries are
 * left out, so that a fresh token in them does not cost the bytes already fetched.
 */
#include "agent/fill/partials.h"

#include <inttypes.h>
#include <openssl/sha.h>

#include "base/memory.h"

#define POSITION_DIGITS 8
#define ITEM_DIGITS (DISK_NAME_LENGTH - POSITION_DIGITS)

/* Frees `identity`. */
static void name_by_digest(char *identity, char name[DISK_NAME_LENGTH + 1])
{
    unsigned char digest[SHA256_DIGEST_LENGTH];
    SHA256((const unsigned char *)identity, strlen(identity), digest);
    for (size_t i = 0; i < sizeof digest; i++)
        snprintf(name + 2 * i, 3, "%02x", digest[i]);
    free(identity);
}

static void name_item(const struct local_item *item, char name[DISK_NAME_LENGTH + 1])
{
    const struct planned_marks *marks = &item->marks;
    name_by_digest(memory_format("%s\n%" PRIx64 " %" PRIx64 " %" PRIx64 " %" PRId64 "\n%s",
                                 item->key, marks->paths, marks->digests, marks->sizes, item->size,
                                 item_table_get_version(item)),
                   name);
    name[ITEM_DIGITS] = '\0';
}

void partials_choose(const struct tasks *tasks, struct task *task, int64_t position)
{
    if (task->partial[0] && task->partial_position == position)
        return;
    if (task->partial[0])
        disk_remove_partial(&tasks->table->store->disk, task->partial);
    name_item(task->item, task->partial);
    snprintf(task->partial + ITEM_DIGITS, POSITION_DIGITS + 1, "%08" PRIx32, (uint32_t)position);
    task->partial_position = position;
}

/* As release 0.1.0 named it. */
static bool name_as_released(const struct local_item *item, const char *origin,
                             char name[DISK_NAME_LENGTH + 1])
{
    const struct planned_item *planned = item->planned;
    if (planned->files || item->version)
        return false;
    struct planned_item_cursor cursor;
    planned_item_start(planned, origin, &cursor);
    const struct location *location = &cursor.file.location;
    bool is_usable = !planned_item_seek(&cursor, 0);
    if (is_usable)
        name_by_digest(memory_format("%s\n%.*s\n%" PRId64 "\n%s", location->path,
                                     (int)(location->query - location->url), location->url,
                                     planned->size, planned->sha256),
                       name);
    planned_item_stop(&cursor);
    return is_usable;
}

/* The position of the item's partial file among `names`, or -1. */
static int64_t find_partial(const struct tree *names, const struct local_item *item,
                            const char *origin, char name[DISK_NAME_LENGTH + 1])
{
    name_item(item, name);
    const char *found = tree_after(names, name).key;
    if (found && strncmp(found, name, ITEM_DIGITS) == 0) {
        memcpy(name, found, DISK_NAME_LENGTH + 1);
        return strtoll(name + ITEM_DIGITS, NULL, 16);
    }
    return name_as_released(item, origin, name) && tree_has(names, name) ? 0 : -1;
}

void partials_adopt(struct tasks *tasks, const char *origin)
{
    const struct disk *disk = &tasks->table->store->disk;
    struct tree names = {0};
    disk_list_partials(disk, &names);
    for (struct local_item *item = tasks->table->queue.first; item && tree_count(&names);
         item = item->next) {
        char name[DISK_NAME_LENGTH + 1];
        int64_t position = find_partial(&names, item, origin, name);
        int64_t size = position < 0 ? 0 : disk_stamp_partial(disk, name).size;
        if (!size || (item->size && size > item->size))
            continue;
        /* There may be less capacity than before. */
        struct error error;
        struct task *task = tasks_get(item);
        if (!tasks_reserve(tasks, task, size, &error))
            continue;
        memcpy(task->partial, name, sizeof name);
        task->partial_position = position;
        tree_remove(&names, name);
    }
    for (struct tree_cursor at = tree_first(&names); at.key; tree_next(&at))
        disk_remove_partial(disk, at.key);
    tree_clear(&names);
}
