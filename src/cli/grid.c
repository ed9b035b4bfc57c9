/* Prints tables with aligned columns. */
#include "cli/grid.h"

#include <assert.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "cli/screen.h"

/* A longer cell pushes the rest of its own row, so that one long id does not wrap every row. */
#define WIDEST_COLUMN 60

struct grid_column {
    size_t width;
    bool on_right, is_used;
};

struct grid {
    struct grid_column *columns;
    char **cells;
    size_t column_count, cell_count, reserved;
};

struct grid *grid_create(const char *headings)
{
    struct grid *grid = memory_allocate(1, sizeof *grid);
    grid->column_count = 1;
    for (const char *at = headings; *at; at++)
        grid->column_count += *at == '|';
    grid->columns = memory_allocate(grid->column_count, sizeof *grid->columns);
    for (size_t i = 0; i < grid->column_count; i++) {
        grid->columns[i].on_right = *headings == '>';
        headings += *headings == '>';
        size_t length = strcspn(headings, "|");
        grid_add(grid, "%.*s", (int)length, headings);
        headings += length + 1;
    }
    return grid;
}

void grid_add(struct grid *grid, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *cell = memory_format_list(format, arguments);
    va_end(arguments);
    screen_clean(cell);
    struct grid_column *column = &grid->columns[grid->cell_count % grid->column_count];
    size_t width = screen_width(cell);
    if (width > column->width && width <= WIDEST_COLUMN)
        column->width = width;
    column->is_used |= cell[0] && grid->cell_count >= grid->column_count;
    grid->cells =
        memory_reserve(grid->cells, &grid->reserved, grid->cell_count + 1, sizeof(char *));
    grid->cells[grid->cell_count++] = cell;
}

void grid_add_text(struct grid *grid, const char *text)
{
    grid_add(grid, "%s", text);
}

static void print_row(const struct grid *grid, char *const *cells)
{
    size_t owed = 0; /* spaces, printed only if something follows them */
    for (size_t i = 0; i < grid->column_count; i++) {
        const struct grid_column *column = &grid->columns[i];
        if (!column->is_used)
            continue;
        const char *cell = cells[i][0] ? cells[i] : "-";
        size_t width = screen_width(cell);
        size_t padding = width < column->width ? column->width - width : 0;
        printf("%*s%s", (int)(owed + (column->on_right ? padding : 0)), "", cell);
        owed = 2 + (column->on_right ? 0 : padding);
    }
    putchar('\n');
}

void grid_finish(struct grid *grid)
{
    assert(grid->cell_count % grid->column_count == 0);
    bool has_rows = grid->cell_count > grid->column_count;
    for (size_t i = 0; has_rows && i < grid->cell_count / grid->column_count; i++)
        print_row(grid, &grid->cells[i * grid->column_count]);
    for (size_t i = 0; i < grid->cell_count; i++)
        free(grid->cells[i]);
    free(grid->cells);
    free(grid->columns);
    free(grid);
}
