/* Turns a cell into the JSON value of its column's field. The model checks ranges. Any thread. */
#ifndef GGAP_IMPORT_SHEET_CELL_H
#define GGAP_IMPORT_SHEET_CELL_H

#include <jansson.h>

#include "import/sheet/header.h"

/* Whether a cell holds no value: it is empty, a dash, "n/a" or "null". */
bool sheet_cell_is_blank(const char *cell);

/* A new value; or NULL, with a detail to follow the cell's text: "must be a number". */
json_t *sheet_cell_read(const struct sheet_column *column, const char *cell, struct error *error);

/* The same for an id, wherever it stands. ="007" is how a spreadsheet keeps text as it is. */
json_t *sheet_cell_read_id(const char *cell, struct error *error);

#endif
