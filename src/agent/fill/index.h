/*
 * The durable record of the files that the agent made, of its items, and of which file each item
 * uses at each position. Files are looked up here and never kept in memory. A write shows at once,
 * and is on disk after the next commit. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_INDEX_H
#define GGAP_AGENT_FILL_INDEX_H

#include "agent/fill/database.h"
#include "agent/fill/index_rows.h"

struct index {
    struct database database; /* only for index.c and kept_index.c */
};

/* NULL on error. */
struct index *index_open(const char *directory, struct error *error);
/* Commits. Accepts NULL. */
void index_close(struct index *index);
bool index_commit(struct index *index, struct error *error);
/* As database_commit_if_long(). */
void index_commit_if_long(struct index *index);

/* Lends each item to `visit`, which must not use the index. */
bool index_load_items(struct index *index, void (*visit)(const struct index_item *, void *),
                      void *argument, struct error *error);
void index_put_item(struct index *index, const struct index_item *item);
/* Its files become released ones. */
void index_remove_item(struct index *index, const char *key);
/* Whether an item other than this one uses the file. */
bool index_is_shared(struct index *index, int64_t file, const char *key);
/* Gives the version to those of the item's files that have none. */
void index_label_files(struct index *index, const char *key, const char *version);
bool index_has_files_apart(struct index *index, const char *key);
/* Of the files that an item uses, or of all files for NULL. */
struct index_totals index_sum(struct index *index, const char *key);

/* Each of these is false if there is no such file. */
bool index_find_file(struct index *index, const char *path, const char *variant,
                     struct index_file *file);
bool index_find_used_file(struct index *index, const char *key, int64_t position,
                          struct index_file *file);
/* The first whose path starts with `folder` and a slash. */
bool index_find_file_below(struct index *index, const char *folder, struct index_file *file);
/* The next by id, after the one that `file` has. */
bool index_next_file(struct index *index, struct index_file *file);
bool index_next_released_file(struct index *index, struct index_file *file);
/* The one before `file` by id, of the ranges of `url` that have a head and no digest. */
bool index_previous_piece(struct index *index, const char *url, struct index_file *file);
/* The next that an item uses after `position`, which starts at -1 and moves there. */
bool index_next_used_file(struct index *index, const char *key, int64_t *position,
                          struct index_file *file);

bool index_is_kept_apart(struct index *index, const char *path);
/* The highest id, or 0. */
int64_t index_get_last_id(struct index *index);
void index_put_file(struct index *index, const struct index_file *file);
/* With its uses. The items that had them are no longer held. */
void index_remove_file(struct index *index, int64_t id);
/* It is no longer a released file. */
void index_keep_file(struct index *index, int64_t id);

void index_put_use(struct index *index, const char *key, int64_t position, int64_t file);
void index_move_uses(struct index *index, int64_t from, int64_t to);
/* A use of the file by the next item after the one in `use`, which starts from {0}. */
bool index_next_use(struct index *index, int64_t file, struct index_use *use);

#endif
