/* Copies rows out of SQLite's memory, which the next query reuses. */
#include "agent/fill/index_rows.h"

#include "base/memory.h"

const char *index_rows_get_text(sqlite3_stmt *row, int column)
{
    const unsigned char *text = sqlite3_column_text(row, column);
    return text ? (const char *)text : "";
}

void index_rows_read_texts(sqlite3_stmt *row, int first, const char **const slots[], int count,
                           struct buffer *texts)
{
    buffer_clear(texts);
    for (int i = 0; i < count; i++) {
        const char *text = index_rows_get_text(row, first + i);
        buffer_add(texts, text, strlen(text) + 1);
    }
    const char *next = texts->data;
    for (int i = 0; i < count; i++) {
        *slots[i] = next;
        next += strlen(next) + 1;
    }
}

static uint64_t get_mark(sqlite3_stmt *row, int column)
{
    return (uint64_t)sqlite3_column_int64(row, column);
}

struct planned_marks index_rows_read_marks(sqlite3_stmt *row, int first)
{
    return (struct planned_marks){get_mark(row, first), get_mark(row, first + 1),
                                  get_mark(row, first + 2), get_mark(row, first + 3)};
}

bool index_rows_read_file(sqlite3_stmt *row, struct index_file *file)
{
    if (!row)
        return false;
    const char **slots[] = {&file->path,   &file->variant, &file->url,
                            &file->sha256, &file->version, &file->head};
    index_rows_read_texts(row, 1, slots, ARRAY_LENGTH(slots), &file->texts);
    file->id = sqlite3_column_int64(row, 0);
    file->stamp = (struct disk_stamp){sqlite3_column_int64(row, 7), sqlite3_column_int64(row, 8),
                                      sqlite3_column_int64(row, 9), sqlite3_column_int64(row, 10)};
    file->is_withheld = sqlite3_column_int(row, 11);
    return true;
}

struct index_totals index_rows_read_totals(sqlite3_stmt *row)
{
    return row ? (struct index_totals){sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 1)}
               : (struct index_totals){0};
}
