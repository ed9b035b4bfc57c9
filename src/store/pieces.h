/*
 * Records of any size, at a cost in writes that follows the size of the change. A large record is
 * stored as pieces of a few kilobytes, and only those that differ are written. Callers see whole
 * records, whose values are UTF-8 and do not start with "split ", and whose keys have no two tabs
 * in a row. The store's thread; both calls block, and belong inside store_begin().
 *
 * `piece_lists` says which pieces the store has. Start it from {0}, for an empty store or to read
 * one from commit 0. Both calls keep it up to date: work on a copy, and drop that if the commit
 * fails.
 */
#ifndef GGAP_STORE_PIECES_H
#define GGAP_STORE_PIECES_H

#include "base/tree.h"
#include "store/store.h"

/* As store_put(), or without a value as store_delete(). */
void pieces_write(struct store *store, struct tree *piece_lists, const struct store_record *record);

/* As store_read(). */
bool pieces_read(struct store *store, struct tree *piece_lists, const char *kind, uint64_t after,
                 store_visitor *visit, void *argument);

#endif
