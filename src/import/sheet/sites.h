/* Turns the rows of a register of sites or cells into one row for each node. One thread. */
#ifndef GGAP_IMPORT_SHEET_SITES_H
#define GGAP_IMPORT_SHEET_SITES_H

#include "import/sheet/rows.h"

/*
 * For a sheet of nodes, with a warning for each: spells each zone one way, tells apart the cells of
 * different networks that share a number, and drops the rows that repeat a site for each antenna.
 */
void sheet_sites_tidy(struct sheet *sheet);

#endif
