/* The items in memory. Their number bounds the agent's memory, as their files are in the index. */
#include "agent/fill/item_table.h"

#include <assert.h>

#include "base/memory.h"

static void finish_item(void *object)
{
    struct local_item *item = object;
    refcount_release(item->planned);
    free(item->version);
}

struct local_item *item_table_find(const struct item_table *table, const char *key)
{
    return (struct local_item *)tree_get(&table->items, key);
}

struct local_item *item_table_add(struct item_table *table, const char *key)
{
    size_t size = strlen(key) + 1;
    struct local_item *item = refcount_create(sizeof *item + size, finish_item);
    memcpy(item->key, key, size);
    item->since = table->store->last_id;
    tree_put(&table->items, key, item);
    refcount_release(item);
    return item;
}

static void load_item(const struct index_item *row, void *argument)
{
    struct item_table *table = argument;
    struct local_item *item = item_table_add(table, row->key);
    item->version = row->version[0] ? memory_copy_text(row->version) : NULL;
    item->size = row->size;
    item->bytes = row->bytes;
    item->marks = row->marks;
    item->saved = true;
    if (item->bytes)
        tree_put(&table->held, item->key, NULL);
}

bool item_table_load(struct item_table *table, struct file_store *store, struct error *error)
{
    table->store = store;
    return index_load_items(store->index, load_item, table, error);
}

void item_table_clear(struct item_table *table)
{
    tree_clear(&table->items);
    tree_clear(&table->held);
    tree_clear(&table->touched);
}

const char *item_table_get_version(const struct local_item *item)
{
    return item->version ? item->version : "";
}

void item_table_save(struct item_table *table, struct local_item *item)
{
    index_put_item(table->store->index,
                   &(struct index_item){item->key, item_table_get_version(item), item->size,
                                        item->bytes, item->marks});
    item->saved = true;
}

static bool is_missing(const struct local_item *item)
{
    return item->planned && !item->bytes && !item->is_optional;
}

void item_table_set_planned(struct item_table *table, struct local_item *item,
                            const struct planned_item *planned)
{
    const struct planned_item *old = item->planned;
    table->missing_count -= is_missing(item);
    item->planned = refcount_retain(planned);
    table->missing_count += is_missing(item);
    if (old) {
        table->planned_count--;
        table->planned_bytes -= (uint64_t)old->size;
    }
    if (planned) {
        table->planned_count++;
        table->planned_bytes += (uint64_t)planned->size;
    }
    refcount_release(old);
}

void item_table_set_optional(struct item_table *table, struct local_item *item, bool is_optional)
{
    table->missing_count -= is_missing(item);
    item->is_optional = is_optional;
    table->missing_count += is_missing(item);
}

void item_table_set_bytes(struct item_table *table, struct local_item *item, int64_t bytes)
{
    if (bytes == item->bytes)
        return;
    table->missing_count -= is_missing(item);
    item->bytes = bytes;
    table->missing_count += is_missing(item);
    if (bytes)
        tree_put(&table->held, item->key, NULL);
    else
        tree_remove(&table->held, item->key);
    tree_put(&table->touched, item->key, NULL);
    table->changes++;
    if (item->saved)
        item_table_save(table, item);
}

void item_table_empty(struct item_table *table, struct local_item *item)
{
    if (item->saved)
        index_remove_item(table->store->index, item->key);
    item->saved = false;
    item_table_set_bytes(table, item, 0);
    item_table_unlist(item);
    item->since = table->store->last_id;
}

void item_table_remove(struct item_table *table, struct local_item *item)
{
    assert(!item->planned && !item->task);
    item_table_empty(table, item);
    refcount_retain(item);
    tree_remove(&table->items, item->key);
    refcount_release(item);
}

void item_table_unlist(struct local_item *item)
{
    struct local_item_list *list = item->list;
    if (!list)
        return;
    *(item->previous ? &item->previous->next : &list->first) = item->next;
    *(item->next ? &item->next->previous : &list->last) = item->previous;
    item->list = NULL;
    item->previous = item->next = NULL;
}

void item_table_put_first(struct local_item_list *list, struct local_item *item)
{
    item_table_unlist(item);
    item->list = list;
    item->next = list->first;
    *(list->first ? &list->first->previous : &list->last) = item;
    list->first = item;
}

void item_table_put_last(struct local_item_list *list, struct local_item *item)
{
    item_table_unlist(item);
    item->list = list;
    item->previous = list->last;
    *(list->last ? &list->last->next : &list->first) = item;
    list->last = item;
}
