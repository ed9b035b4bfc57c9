/* Keeps the index of URLs in step with the entries. */
#include "model/route_table.h"

#include "model/url_index.h"

static void finish_table(void *object)
{
    struct route_table *table = object;
    tree_clear(&table->entries);
    tree_clear(&table->urls);
}

struct route_table *route_table_copy(const struct route_table *table)
{
    struct route_table *copy = refcount_create(sizeof *copy, finish_table);
    if (table) {
        copy->entries = tree_copy(&table->entries);
        copy->urls = tree_copy(&table->urls);
        copy->untrusted_serve_viewers = table->untrusted_serve_viewers;
    }
    return copy;
}

void route_table_put(struct route_table *table, const char *content,
                     const struct route_entry *entry)
{
    const struct route_entry *old = tree_get(&table->entries, content);
    bool same_files = old && entry && old->definition == entry->definition;
    if (old && !same_files)
        url_index_remove(&table->urls, old->definition->content);
    if (entry && !same_files)
        url_index_add(&table->urls, entry->definition->content);
    if (entry)
        tree_put(&table->entries, content, entry);
    else
        tree_remove(&table->entries, content);
}
