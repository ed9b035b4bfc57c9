/* Adds the rows of a sheet, whose header is known, to an import. One thread. */
#ifndef GGAP_IMPORT_SHEET_ROWS_H
#define GGAP_IMPORT_SHEET_ROWS_H

#include "import/import.h"
#include "import/sheet/header.h"

struct sheet {
    struct import *import;
    const char *name;
    struct csv table;
    struct sheet_header header;
    struct csv_row *rows; /* those of the table that hold data */
    size_t count;
};

bool sheet_rows_add(const struct sheet *sheet, struct error *error);

/*
 * An error about one cell. `cause` follows its value in the message, and may be the error's own
 * detail.
 */
bool sheet_rows_refuse(const struct sheet *sheet, const struct csv_row *row, size_t column,
                       const char *cause, struct error *error);

#endif
