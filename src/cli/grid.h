/* Aligned columns on standard output, cleaned as cli/screen.h does. Main thread only. */
#ifndef GGAP_CLI_GRID_H
#define GGAP_CLI_GRID_H

#include <stddef.h>

struct grid;

/* `headings` are separated by '|'. One that starts with '>' aligns its column on the right. */
struct grid *grid_create(const char *headings);

/* Adds the next cell, row by row. */
void grid_add(struct grid *grid, const char *format, ...) __attribute__((format(printf, 2, 3)));
void grid_add_text(struct grid *grid, const char *text);

/* Prints the table, without the columns whose cells are all empty, and frees it. */
void grid_finish(struct grid *grid);

#endif
