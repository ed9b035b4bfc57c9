/*
 * Decides whether a stored file is the one that an item wants, and where a new one goes if another
 * has its path. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_SHARING_H
#define GGAP_AGENT_FILL_SHARING_H

#include "agent/fill/item_table.h"

/* One file of a planned item. */
struct wanted_file {
    struct item_table *table;
    const char *origin;
    struct local_item *item;
    const struct planned_file *file;
};

/*
 * Whether the item has the file, or now shares one that is known to have the same bytes. If so,
 * sets `size`.
 */
bool sharing_claim(const struct wanted_file *wanted, int64_t *size);

/* Claims what it can for a planned item, so that a purge or an eviction spares those files. */
void sharing_claim_all(struct item_table *table, struct local_item *item, const char *origin);

/*
 * For an item whose queries have changed. Its files no longer answer for the old ones. They answer
 * for the new ones if a digest or the version vouches for them; else they are withheld until the
 * origin does.
 */
void sharing_renew_urls(struct item_table *table, const struct local_item *item, const char *origin,
                        bool keeps_version);

/*
 * For a file that has to be fetched: moves or drops the files in its way, and sets `is_apart` if it
 * is to be kept by its url. Fails if its place stays taken.
 */
bool sharing_make_way(const struct wanted_file *wanted, bool *is_apart, struct error *error);

#endif
