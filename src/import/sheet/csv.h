/*
 * The syntax of CSV: RFC 4180 with any one-byte separator, any line ends and padded cells.
 * libcsv reports no lines, which messages need, and trims only ASCII spaces, outside quotes.
 * One thread.
 */
#ifndef GGAP_IMPORT_SHEET_CSV_H
#define GGAP_IMPORT_SHEET_CSV_H

#include "base/arena.h"
#include "base/text.h"

struct csv_row {
    const char **cells; /* trimmed, and without their quotes */
    size_t count;
    size_t line; /* where it starts, from 1 */
};

/* Start from {0}. */
struct csv {
    struct csv_row *rows; /* without the empty ones */
    size_t count, capacity;
    struct arena arena;
};

/* The separator that a first line such as "sep=;" declares, or 0. */
char csv_declared_separator(struct text text);

/* Reads up to `most` rows of UTF-8. The rows before an error are kept. Free in every case. */
bool csv_read(struct text text, char separator, size_t most, struct csv *csv, struct error *error);
void csv_free(struct csv *csv);

/* Empty past the end of the row. */
const char *csv_cell(const struct csv_row *row, size_t column);

/* The length of the space, of any kind, that starts a text; or 0. */
size_t csv_space_length(const char *text);

/* Removes the spaces at both ends, in place, and returns the new start. */
char *csv_trim(char *text);

#endif
