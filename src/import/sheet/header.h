/* Finds a sheet's separator and header, and what the sheet and each column hold. Any thread. */
#ifndef GGAP_IMPORT_SHEET_SHEET_HEADER_H
#define GGAP_IMPORT_SHEET_SHEET_HEADER_H

#include "import/sheet/csv.h"
#include "import/sheet/fields.h"

struct sheet_header {
    enum sheet_kind kind;
    const struct sheet_field *fields; /* that this kind may have, up to one without a name */
    char separator;
    size_t row, first_row; /* in the table: the titles, and what follows them and their units */
    struct sheet_column *columns; /* one for each cell of that row, in the table's arena */
    size_t count;
};

/* Reads the table with the separator that gives the best header. Free the table in every case. */
bool sheet_header_find(struct text text, struct csv *table, struct sheet_header *header,
                       struct error *error);

/* Gives a field to the best of the columns that name it. "ID" beats "Name"; equal titles both stay.
 */
void sheet_header_choose(struct sheet_header *header, const struct sheet_field *field);

/* The column of a field, or NULL. */
struct sheet_column *sheet_header_column(const struct sheet_header *header, const char *name);

/* Whether a title names a field of any kind of sheet; `or_guess` adds guesses of other than ids. */
bool sheet_header_knows(const char *title, bool or_guess);

/* A column's name in a spreadsheet, returned by value: "A", "AB". */
struct sheet_letters {
    char text[16];
};
struct sheet_letters sheet_header_letters(size_t column);

#endif
