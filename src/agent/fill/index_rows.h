/* The rows of the index's tables, and how its queries read them. */
#ifndef GGAP_AGENT_FILL_INDEX_ROWS_H
#define GGAP_AGENT_FILL_INDEX_ROWS_H

#include <sqlite3.h>

#include "agent/fill/disk.h"
#include "agent/fill/planned_item.h"

#define INDEX_ROWS_FILE \
    "id, path, query, url, sha256, version, head, size, modified, inode, born, withheld"

/* To read into one, start from {0} and free `texts` afterwards. */
struct index_file {
    int64_t id; /* later files have higher ones */
    const char *path;
    const char *variant;          /* empty unless it is kept apart; see location_format_place() */
    const char *url;              /* empty if the bytes there have changed since */
    const char *sha256, *version; /* empty if unknown */
    const char *head;             /* head_format(); empty if unknown */
    bool is_withheld; /* its items have other urls now, for which it may not be the right file */
    struct disk_stamp stamp;
    struct buffer texts;
};

struct index_item {
    const char *key, *version;
    int64_t size;  /* as the plan stated it; 0 if that was a guess */
    int64_t bytes; /* of its files; 0 unless it is held */
    struct planned_marks marks;
};

struct index_use {
    struct pair item;
    int64_t position;
};

struct index_totals {
    int64_t files, bytes;
};

/* Empty for NULL. */
const char *index_rows_get_text(sqlite3_stmt *row, int column);
/* Copies `count` columns, from `first` on, into `texts`, and points the slots at them. */
void index_rows_read_texts(sqlite3_stmt *row, int first, const char **const slots[], int count,
                           struct buffer *texts);
struct planned_marks index_rows_read_marks(sqlite3_stmt *row, int first);
/* These two accept NULL. A file's row starts with INDEX_ROWS_FILE. */
bool index_rows_read_file(sqlite3_stmt *row, struct index_file *file);
struct index_totals index_rows_read_totals(sqlite3_stmt *row);

#endif
