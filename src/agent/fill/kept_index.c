/* The queries on kept files. A use that is only noted has the time 0. */
#include "agent/fill/kept_index.h"

#define NOTED_AND_DOOMED                                                  \
    " FROM files WHERE id IN (SELECT file FROM kept_uses WHERE time = 0)" \
    " AND EXISTS (SELECT 1 FROM released WHERE file = id)"                \
    " AND (url = '' OR NOT EXISTS (SELECT 1 FROM uses WHERE file = id))"
#define SELECT_KEPT "SELECT " INDEX_ROWS_FILE " FROM kept_files "

void kept_index_note_item(struct index *index, const struct index_item *item)
{
    const struct planned_marks *marks = &item->marks;
    database_write(&index->database,
                   "REPLACE INTO kept_uses SELECT item, position, file, 0, url,"
                   " ?2, ?3, ?4, ?5, ?6, ?7, ?8 FROM uses JOIN files ON id = file"
                   " WHERE item = ?1 AND url != ''",
                   "ttiiiiii", item->key, item->version, item->size, (int64_t)marks->paths,
                   (int64_t)marks->digests, (int64_t)marks->sizes, (int64_t)marks->queries,
                   (int64_t)index_has_files_apart(index, item->key));
}

struct index_totals kept_index_sum_noted(struct index *index)
{
    return index_rows_read_totals(
        database_read(&index->database, "SELECT count(*), sum(size)" NOTED_AND_DOOMED, ""));
}

void kept_index_keep_noted(struct index *index, int64_t time)
{
    database_write(&index->database,
                   "REPLACE INTO kept_files (" INDEX_ROWS_FILE ", time) SELECT " INDEX_ROWS_FILE
                   ", ?" NOTED_AND_DOOMED,
                   "i", time);
    database_write(&index->database, "UPDATE kept_uses SET time = ? WHERE time = 0", "i", time);
}

void kept_index_forget_noted(struct index *index)
{
    database_write(&index->database, "DELETE FROM kept_uses WHERE time = 0", "");
}

struct index_totals kept_index_sum(struct index *index)
{
    return index_rows_read_totals(
        database_read(&index->database, "SELECT count(*), sum(size) FROM kept_files", ""));
}

int64_t kept_index_get_last_id(struct index *index)
{
    sqlite3_stmt *row = database_read(
        &index->database,
        "SELECT max(id) FROM (SELECT id FROM kept_files UNION ALL SELECT file FROM kept_uses)", "");
    return row ? sqlite3_column_int64(row, 0) : 0;
}

bool kept_index_find_file(struct index *index, int64_t id, struct index_file *file)
{
    return index_rows_read_file(
        database_read(&index->database, SELECT_KEPT "WHERE id = ?", "i", id), file);
}

bool kept_index_find_oldest(struct index *index, struct index_file *file)
{
    return index_rows_read_file(
        database_read(&index->database, SELECT_KEPT "ORDER BY time, id", ""), file);
}

bool kept_index_get_oldest_time(struct index *index, int64_t *time)
{
    sqlite3_stmt *row =
        database_read(&index->database, "SELECT time FROM kept_files ORDER BY time", "");
    *time = row ? sqlite3_column_int64(row, 0) : 0;
    return row != NULL;
}

bool kept_index_next_returning(struct index *index, struct index_file *file)
{
    static const char sql[] =
        "SELECT " INDEX_ROWS_FILE " FROM files WHERE id = (SELECT id FROM kept_files AS kept"
        " WHERE id > ? AND EXISTS (SELECT 1 FROM files WHERE files.id = kept.id)"
        " AND NOT EXISTS (SELECT 1 FROM released WHERE file = kept.id) ORDER BY id LIMIT 1)";
    return index_rows_read_file(database_read(&index->database, sql, "i", file->id), file);
}

bool kept_index_next_use(struct index *index, const char *key, struct kept_use *use)
{
    static const char sql[] =
        "SELECT url, version, position, file, size, apart, paths, digests, sizes, queries"
        " FROM kept_uses WHERE item = ?1 AND position >= ?2 AND (position > ?2 OR file < ?3)"
        " ORDER BY position, file DESC";
    sqlite3_stmt *row = database_read(&index->database, sql, "tii", key, use->position, use->file);
    if (!row)
        return false;
    index_rows_read_texts(row, 0, (const char **[]){&use->url, &use->version}, 2, &use->texts);
    use->position = sqlite3_column_int64(row, 2);
    use->file = sqlite3_column_int64(row, 3);
    use->size = sqlite3_column_int64(row, 4);
    use->has_files_apart = sqlite3_column_int(row, 5);
    use->marks = index_rows_read_marks(row, 6);
    return true;
}

void kept_index_remove_file(struct index *index, int64_t id)
{
    database_write(&index->database, "DELETE FROM kept_files WHERE id = ?", "i", id);
    database_write(&index->database,
                   "DELETE FROM kept_uses WHERE time > 0"
                   " AND time < ifnull((SELECT min(time) FROM kept_files), ?)",
                   "i", INT64_MAX);
}
