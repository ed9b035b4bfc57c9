/*
 * The index's record of the files that are kept after a purge, and of the items that had them. A
 * file keeps its id. While it moves, either way, it is both a stored file and a kept one. One
 * thread at a time.
 */
#ifndef GGAP_AGENT_FILL_KEPT_INDEX_H
#define GGAP_AGENT_FILL_KEPT_INDEX_H

#include "agent/fill/index.h"

/* A file as an item had it. To read into one, start from position -1 and free `texts` afterwards.
 */
struct kept_use {
    int64_t position, file;
    const char *url; /* of the file */
    /* Of the item. */
    const char *version;
    int64_t size; /* 0 if unknown */
    struct planned_marks marks;
    bool has_files_apart;
    struct buffer texts;
};

/* Notes the item's uses of its files, until they are kept or forgotten. */
void kept_index_note_item(struct index *index, const struct index_item *item);
/* Of the noted files that a sweep would drop. */
struct index_totals kept_index_sum_noted(struct index *index);
/* Makes those kept files, as of a time in milliseconds since 1970. */
void kept_index_keep_noted(struct index *index, int64_t time);
void kept_index_forget_noted(struct index *index);

struct index_totals kept_index_sum(struct index *index);
/* The highest id of a file that it names, or 0. */
int64_t kept_index_get_last_id(struct index *index);

/* Each of these is false if there is no such row. */
bool kept_index_find_file(struct index *index, int64_t id, struct index_file *file);
bool kept_index_find_oldest(struct index *index, struct index_file *file);
bool kept_index_get_oldest_time(struct index *index, int64_t *time);
/* The next by id, of the stored files that are also kept and are not released. */
bool kept_index_next_returning(struct index *index, struct index_file *file);
/* The item's next by position, and at one position the newest first. */
bool kept_index_next_use(struct index *index, const char *key, struct kept_use *use);

/* Uses go once no file is left of their purge, or of an earlier one. */
void kept_index_remove_file(struct index *index, int64_t id);

#endif
