/* The index's queries. Each goes by a key of its table, so its cost is that of its result. */
#include "agent/fill/index.h"

#include "agent/fill/index_format.h"
#include "base/memory.h"

#define SELECT_FILE "SELECT " INDEX_ROWS_FILE " FROM "
#define USED_BY_ITEM "id IN (SELECT file FROM uses WHERE item = ?1)"

struct index *index_open(const char *directory, struct error *error)
{
    struct index *index = memory_allocate(1, sizeof *index);
    if (database_open(&index->database, directory, error) &&
        index_format_prepare(&index->database, error))
        return index;
    database_close(&index->database, true);
    free(index);
    return NULL;
}

void index_close(struct index *index)
{
    if (index)
        database_close(&index->database, false);
    free(index);
}

bool index_commit(struct index *index, struct error *error)
{
    return database_commit(&index->database, error);
}

void index_commit_if_long(struct index *index)
{
    database_commit_if_long(&index->database);
}

bool index_load_items(struct index *index, void (*visit)(const struct index_item *, void *),
                      void *argument, struct error *error)
{
    sqlite3_stmt *row = database_read(
        &index->database,
        "SELECT key, version, size, bytes, paths, digests, sizes, queries FROM items", "");
    for (bool more = row != NULL; more; more = sqlite3_step(row) == SQLITE_ROW)
        visit(&(struct index_item){.key = index_rows_get_text(row, 0),
                                   .version = index_rows_get_text(row, 1),
                                   .size = sqlite3_column_int64(row, 2),
                                   .bytes = sqlite3_column_int64(row, 3),
                                   .marks = index_rows_read_marks(row, 4)},
              argument);
    return database_check_end(&index->database, error);
}

void index_put_item(struct index *index, const struct index_item *item)
{
    const struct planned_marks *marks = &item->marks;
    database_write(&index->database, "REPLACE INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                   "ttiiiiii", item->key, item->version, item->size, item->bytes,
                   (int64_t)marks->paths, (int64_t)marks->digests, (int64_t)marks->sizes,
                   (int64_t)marks->queries);
}

void index_remove_item(struct index *index, const char *key)
{
    struct database *database = &index->database;
    database_write(database, "REPLACE INTO released SELECT file FROM uses WHERE item = ?", "t",
                   key);
    database_write(database, "DELETE FROM uses WHERE item = ?", "t", key);
    database_write(database, "DELETE FROM items WHERE key = ?", "t", key);
}

bool index_is_shared(struct index *index, int64_t file, const char *key)
{
    return database_read(&index->database, "SELECT 1 FROM uses WHERE file = ? AND item != ?", "it",
                         file, key);
}

void index_label_files(struct index *index, const char *key, const char *version)
{
    database_write(&index->database,
                   "UPDATE files SET version = ?2 WHERE " USED_BY_ITEM " AND version = ''", "tt",
                   key, version);
}

bool index_has_files_apart(struct index *index, const char *key)
{
    return database_read(
        &index->database,
        "SELECT 1 FROM uses JOIN files ON id = file WHERE item = ? AND query != ''", "t", key);
}

struct index_totals index_sum(struct index *index, const char *key)
{
    struct database *database = &index->database;
    sqlite3_stmt *row =
        key ? database_read(
                  database,
                  "SELECT count(*), sum(size) FROM uses JOIN files ON id = file WHERE item = ?",
                  "t", key)
            : database_read(database, "SELECT count(*), sum(size) FROM files", "");
    return index_rows_read_totals(row);
}

bool index_find_file(struct index *index, const char *path, const char *variant,
                     struct index_file *file)
{
    static const char sql[] = SELECT_FILE "files WHERE path = ? AND query = ?";
    return index_rows_read_file(database_read(&index->database, sql, "tt", path, variant), file);
}

bool index_find_used_file(struct index *index, const char *key, int64_t position,
                          struct index_file *file)
{
    static const char sql[] = SELECT_FILE "uses JOIN files ON id = file"
                                          " WHERE item = ? AND position = ?";
    return index_rows_read_file(database_read(&index->database, sql, "ti", key, position), file);
}

bool index_find_file_below(struct index *index, const char *folder, struct index_file *file)
{
    /* '0' follows '/'. */
    static const char sql[] =
        SELECT_FILE "files WHERE path > ?1 || '/' AND path < ?1 || '0' AND query = ''";
    return index_rows_read_file(database_read(&index->database, sql, "t", folder), file);
}

bool index_next_file(struct index *index, struct index_file *file)
{
    static const char sql[] = SELECT_FILE "files WHERE id > ? ORDER BY id";
    return index_rows_read_file(database_read(&index->database, sql, "i", file->id), file);
}

bool index_next_released_file(struct index *index, struct index_file *file)
{
    static const char sql[] =
        SELECT_FILE "released CROSS JOIN files ON id = file WHERE file > ? ORDER BY file";
    return index_rows_read_file(database_read(&index->database, sql, "i", file->id), file);
}

bool index_previous_piece(struct index *index, const char *url, struct index_file *file)
{
    static const char sql[] = SELECT_FILE
        "files WHERE url = ? AND id < ? AND " INDEX_FORMAT_UNCHECKED_PIECE " ORDER BY id DESC";
    return index_rows_read_file(database_read(&index->database, sql, "ti", url, file->id), file);
}

bool index_next_used_file(struct index *index, const char *key, int64_t *position,
                          struct index_file *file)
{
    static const char sql[] =
        "SELECT " INDEX_ROWS_FILE ", position FROM uses JOIN files ON id = file"
        " WHERE item = ? AND position > ? ORDER BY position";
    sqlite3_stmt *row = database_read(&index->database, sql, "ti", key, *position);
    if (row)
        *position = sqlite3_column_int64(row, sqlite3_column_count(row) - 1);
    return index_rows_read_file(row, file);
}

bool index_is_kept_apart(struct index *index, const char *path)
{
    return database_read(&index->database, "SELECT 1 FROM files WHERE path = ? AND query > ''", "t",
                         path);
}

int64_t index_get_last_id(struct index *index)
{
    sqlite3_stmt *row = database_read(&index->database, "SELECT max(id) FROM files", "");
    return row ? sqlite3_column_int64(row, 0) : 0;
}

void index_put_file(struct index *index, const struct index_file *file)
{
    const struct disk_stamp *stamp = &file->stamp;
    database_write(&index->database,
                   "REPLACE INTO files (" INDEX_ROWS_FILE
                   ") VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                   "ittttttiiiii", file->id, file->path, file->variant, file->url, file->sha256,
                   file->version, file->head, stamp->size, stamp->modified, stamp->inode,
                   stamp->born, (int64_t)file->is_withheld);
}

void index_remove_file(struct index *index, int64_t id)
{
    database_write(&index->database,
                   "UPDATE items SET bytes = 0 WHERE key IN (SELECT item FROM uses WHERE file = ?)",
                   "i", id);
    database_write(&index->database, "DELETE FROM uses WHERE file = ?", "i", id);
    database_write(&index->database, "DELETE FROM files WHERE id = ?", "i", id);
    index_keep_file(index, id);
}

void index_keep_file(struct index *index, int64_t id)
{
    database_write(&index->database, "DELETE FROM released WHERE file = ?", "i", id);
}

void index_put_use(struct index *index, const char *key, int64_t position, int64_t file)
{
    database_write(&index->database, "REPLACE INTO uses VALUES (?, ?, ?)", "tii", key, position,
                   file);
}

void index_move_uses(struct index *index, int64_t from, int64_t to)
{
    database_write(&index->database, "UPDATE uses SET file = ? WHERE file = ?", "ii", to, from);
}

bool index_next_use(struct index *index, int64_t file, struct index_use *use)
{
    struct pair last = use->item;
    sqlite3_stmt *row =
        database_read(&index->database,
                      "SELECT item, position FROM uses WHERE file = ? AND item > ? ORDER BY item",
                      "it", file, last.key);
    if (row) {
        snprintf(use->item.key, sizeof use->item.key, "%s", index_rows_get_text(row, 0));
        use->position = sqlite3_column_int64(row, 1);
    }
    return row != NULL;
}
