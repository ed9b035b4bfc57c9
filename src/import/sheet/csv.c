/* Splits CSV text into rows and cells. */
#include "import/sheet/csv.h"

#include <string.h>
#include <strings.h>

#include "base/memory.h"

struct scanner {
    const char *next, *end;
    size_t line;
    char separator;
    struct buffer cell;
    const char **cells;
    size_t capacity;
};

size_t csv_space_length(const char *text)
{
    /* No-break, narrow no-break, thin and zero-width spaces, and a stray byte-order mark. */
    static const char *const wide[] = {"\u00a0", "\u202f", "\u2009", "\u200b", "\ufeff"};
    if ((unsigned char)*text < 0x80)
        return *text && strchr(" \t\r\n\x1a", *text);
    for (size_t i = 0; i < ARRAY_LENGTH(wide); i++)
        if (strncmp(text, wide[i], strlen(wide[i])) == 0)
            return strlen(wide[i]);
    return 0;
}

char *csv_trim(char *text)
{
    while (csv_space_length(text))
        text += csv_space_length(text);
    char *end = text;
    for (char *next = text; *next;) {
        size_t space = csv_space_length(next);
        next += space ? space : 1;
        end = space ? end : next;
    }
    *end = '\0';
    return text;
}

char csv_declared_separator(struct text text)
{
    size_t quote = text.length && text.data[0] == '"';
    if (text.length < quote + 5 || strncasecmp(text.data + quote, "sep=", 4) != 0)
        return 0;
    char separator = text.data[quote + 4];
    if ((unsigned char)separator >= 0x80 || strchr("\r\n\"", separator))
        return 0;
    return separator;
}

static bool at(const struct scanner *scanner, char character)
{
    return scanner->next < scanner->end && *scanner->next == character;
}

static bool at_cell_end(const struct scanner *scanner)
{
    return scanner->next == scanner->end || at(scanner, scanner->separator) || at(scanner, '\r') ||
           at(scanner, '\n');
}

static char take(struct scanner *scanner)
{
    char character = *scanner->next++;
    scanner->line += character == '\n' || (character == '\r' && !at(scanner, '\n'));
    return character;
}

static void skip_padding(struct scanner *scanner)
{
    while (!at_cell_end(scanner) && (at(scanner, ' ') || at(scanner, '\t')))
        scanner->next++;
}

static bool scan_quoted(struct scanner *scanner, struct error *error)
{
    size_t line = scanner->line;
    for (scanner->next++; scanner->next < scanner->end;) {
        char character = take(scanner);
        if (character == '"' && !at(scanner, '"')) {
            skip_padding(scanner);
            return at_cell_end(scanner) ||
                   error_set(error, ERROR_SYNTAX,
                             "line %zu: a quoted cell goes on after its closing quote; write a "
                             "quote inside a cell twice",
                             line);
        }
        scanner->next += character == '"';
        buffer_add_char(&scanner->cell, character);
    }
    return error_set(error, ERROR_SYNTAX,
                     "line %zu: a quote is never closed; close it, or save the file again", line);
}

static bool scan_cell(struct scanner *scanner, struct error *error)
{
    buffer_clear(&scanner->cell);
    skip_padding(scanner);
    if (at(scanner, '"'))
        return scan_quoted(scanner, error);
    const char *start = scanner->next;
    while (!at_cell_end(scanner))
        scanner->next++;
    buffer_add(&scanner->cell, start, (size_t)(scanner->next - start));
    return true;
}

static bool scan_row(struct scanner *scanner, struct csv *csv, struct error *error)
{
    struct csv_row row = {.line = scanner->line};
    bool filled = false;
    do {
        if (!scan_cell(scanner, error))
            return false;
        const char *cell = scanner->cell.length ? csv_trim(scanner->cell.data) : "";
        filled = filled || *cell;
        scanner->cells =
            memory_reserve(scanner->cells, &scanner->capacity, row.count + 1, sizeof(char *));
        scanner->cells[row.count++] = *cell ? arena_copy_text(&csv->arena, cell) : "";
    } while (scanner->next < scanner->end && take(scanner) == scanner->separator);
    if (!filled)
        return true;
    row.cells = arena_allocate(&csv->arena, row.count, sizeof(char *));
    memcpy(row.cells, scanner->cells, row.count * sizeof(char *));
    csv->rows = memory_reserve(csv->rows, &csv->capacity, csv->count + 1, sizeof row);
    csv->rows[csv->count++] = row;
    return true;
}

bool csv_read(struct text text, char separator, size_t most, struct csv *csv, struct error *error)
{
    struct scanner scanner = {
        .next = text.data, .end = text.data + text.length, .line = 1, .separator = separator};
    if (csv_declared_separator(text))
        while (scanner.next < scanner.end && scanner.line == 1)
            take(&scanner);
    bool good = true;
    while (good && scanner.next < scanner.end && csv->count < most)
        good = scan_row(&scanner, csv, error);
    buffer_free(&scanner.cell);
    free(scanner.cells);
    return good;
}

void csv_free(struct csv *csv)
{
    free(csv->rows);
    arena_free(&csv->arena);
    *csv = (struct csv){0};
}

const char *csv_cell(const struct csv_row *row, size_t column)
{
    return column < row->count ? row->cells[column] : "";
}
