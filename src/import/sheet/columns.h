/* Checks a sheet's columns against their cells, since a title alone can mislead. One thread. */
#ifndef GGAP_IMPORT_SHEET_COLUMNS_H
#define GGAP_IMPORT_SHEET_COLUMNS_H

#include "import/sheet/rows.h"

/*
 * Leaves out the columns that hold something other than their titles suggest, and warns of all that
 * are left out. Where a sheet cannot do without such a column, it stays, and its cell is refused
 * later. Fails if two columns mean the same.
 */
bool sheet_columns_check(struct sheet *sheet, struct error *error);

#endif
