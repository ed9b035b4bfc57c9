/*
 * Reads a sheet: decides its encoding, its rows of data and its decimal mark from the whole file.
 */
#include "import/sheet/sheet.h"

#include <string.h>

#include "base/decode.h"
#include "base/memory.h"
#include "import/sheet/columns.h"
#include "import/sheet/number.h"
#include "import/sheet/rate.h"
#include "import/sheet/sites.h"
#include "import/sheet/words.h"

static bool starts_with(struct text text, const char *start)
{
    return text.length >= strlen(start) && memcmp(text.data, start, strlen(start)) == 0;
}

/* Beyond ASCII, a code page hardly ever spells valid UTF-8 by chance. */
static bool has_wide_character(struct text text)
{
    for (size_t at = 0; at < text.length; at++)
        if (text_character_length(text.data + at, text.length - at) > 1)
            return true;
    return false;
}

static bool decode(const struct import_file *file, struct decoded *decoded, bool *guessed,
                   struct error *error)
{
    if (starts_with(file->bytes, "PK\3\4") || starts_with(file->bytes, "\xd0\xcf\x11\xe0"))
        return error_set(error, ERROR_SYNTAX, "this is a workbook or archive; save it as CSV");
    if (decode_text(file->text, IMPORT_FILE_LIMIT, DECODE_UTF8, decoded, error))
        return true;
    buffer_free(&decoded->storage);
    *guessed = !has_wide_character(file->text);
    return decode_text(file->bytes, IMPORT_FILE_LIMIT, *guessed ? DECODE_WINDOWS_1252 : DECODE_UTF8,
                       decoded, error);
}

/* Quotes a cell as it was decoded, so that the user can see if the guessed code page is wrong. */
static void warn_of_code_page(const struct sheet *sheet)
{
    for (const struct csv_row *row = sheet->rows; row < sheet->rows + sheet->count; row++) {
        for (size_t i = 0; i < sheet->header.count; i++) {
            const struct sheet_field *field = sheet->header.columns[i].field;
            bool is_title =
                sheet->header.kind >= SHEET_NODES_BY_CONTENTS && field && field->type == SHEET_RATE;
            const char *cell = is_title ? sheet->header.columns[i].title : csv_cell(row, i);
            if (!field || !has_wide_character((struct text){cell, strlen(cell)}))
                continue;
            import_warn(sheet->import, sheet->name,
                        "not UTF-8, so read as Windows-1252; if \"%s\" looks wrong, save the sheet "
                        "as CSV UTF-8",
                        cell);
            return;
        }
    }
}

static bool repeats_header(const struct sheet *sheet, const struct csv_row *row)
{
    for (size_t i = 0; i < sheet->header.count; i++)
        if (strcmp(csv_cell(row, i), sheet->header.columns[i].title) != 0)
            return false;
    return true;
}

/*
 * The label of a total or a comment, or NULL. A total's label is in an id's column, or in any
 * column if an id is empty.
 */
static const char *find_total_or_comment(const struct sheet *sheet, const struct csv_row *row)
{
    const char *first = NULL;
    size_t filled = 0;
    bool lacks_key = false;
    for (size_t i = 0; i < row->count; i++) {
        const char *cell = row->cells[i];
        const struct sheet_field *field =
            i < sheet->header.count ? sheet->header.columns[i].field : NULL;
        bool is_key = field && field->type == SHEET_ID && field->need != SHEET_OPTIONAL;
        if (is_key && sheet_is_total(cell))
            return cell;
        lacks_key = lacks_key || (is_key && !*cell);
        if (*cell && !filled++)
            first = cell;
    }
    for (size_t i = 0; lacks_key && i < row->count; i++)
        if (sheet_is_total(row->cells[i]))
            return row->cells[i];
    return filled == 1 && *first == '#' ? first : NULL;
}

static bool select_rows(struct sheet *sheet, struct error *error)
{
    sheet->rows = memory_allocate(sheet->table.count, sizeof *sheet->rows);
    for (size_t i = sheet->header.first_row; i < sheet->table.count; i++) {
        const struct csv_row *row = &sheet->table.rows[i];
        const char *label = find_total_or_comment(sheet, row);
        if (label)
            import_warn(sheet->import, sheet->name,
                        "line %zu: left out \"%s\" as a total or comment; if it is an id, write "
                        "=\"%s\"",
                        row->line, label, label);
        else if (!repeats_header(sheet, row))
            sheet->rows[sheet->count++] = *row;
    }
    return sheet->count || error_set(error, ERROR_INVALID, "line %zu: no rows follow the header",
                                     sheet->table.rows[sheet->header.row].line);
}

/* An unquoted "1,5" among commas shifts the cells after it, of which the last may be empty. */
static bool check_widths(const struct sheet *sheet, struct error *error)
{
    size_t width = sheet->header.count;
    const struct csv_row *shortest = sheet->rows;
    for (size_t i = 0; i < sheet->count; i++)
        shortest = sheet->rows[i].count < shortest->count ? &sheet->rows[i] : shortest;
    bool strict = sheet->header.separator == ',' && shortest->count <= width;
    for (const struct csv_row *row = sheet->rows; row < sheet->rows + sheet->count; row++)
        for (size_t i = width; i < row->count; i++)
            if (*row->cells[i] || strict)
                return sheet_rows_refuse(sheet, row, i,
                                         "lies beyond the header: put quotes around a cell that "
                                         "holds the separator, or name the column",
                                         error);
    while (!sheet->header.columns[width - 1].field)
        width--;
    if (shortest->count < width)
        import_warn(sheet->import, sheet->name,
                    "line %zu has fewer cells than the header; the last ones count as empty",
                    shortest->line);
    return true;
}

static bool has_dates(const struct sheet_header *header)
{
    for (size_t i = 0; i < header->count; i++)
        if (sheet_word_rank(header->columns[i].title, "date day week month period"))
            return true;
    return false;
}

/*
 * A count without a period of its own takes that of the export. Other text above the header may
 * only say when hourly rates were measured, so it leads to a warning and no more.
 */
static void settle_period(struct sheet *sheet)
{
    struct sheet_header *header = &sheet->header;
    struct sheet_column *column = sheet_header_column(header, "rate");
    if (header->kind != SHEET_DEMAND || column->hours > 0 ||
        sheet_word_rank(column->title, "rate demand requestrate"))
        return;
    struct sheet_rate own = sheet_rate_read(column->unit);
    const char *first = csv_cell(sheet->rows, (size_t)(column - header->columns));
    column->hours = own.has_period ? own.hours : 0;
    if (own.has_period || own.hours == 0 || strchr(first, '/') || strstr(first, "per"))
        return;
    bool is_export = false;
    double hours = sheet_rate_find_period(sheet->table.rows, header->row, &is_export);
    if (is_export) {
        column->hours = hours;
        import_warn(sheet->import, sheet->name,
                    "\"%s\" is read as a total over the %g days that the comments above it give",
                    column->title, hours / 24);
    } else if (hours > 0 ? hours != 1 : column->is_guess || *column->unit || has_dates(header)) {
        import_warn(sheet->import, sheet->name,
                    "\"%s\" names no period, so it is read as requests per hour; for another, "
                    "write a header such as \"Views per day\" or \"Views (last 28 days)\"",
                    column->title);
    }
}

/* The option decides, else a column's own numbers, else those of the whole sheet. */
static void weigh_decimals(struct sheet *sheet)
{
    struct sheet_header *header = &sheet->header;
    unsigned overall = 0;
    for (size_t i = 0; i < header->count; i++) {
        struct sheet_column *column = &header->columns[i];
        if (!column->field || column->field->type < SHEET_SIZE)
            continue;
        for (size_t row = 0; row < sheet->count; row++)
            column->evidence |= sheet_number_evidence(csv_cell(&sheet->rows[row], i));
        /* Positions are pasted from maps with their points, even where decimals take a comma. */
        bool pasted = column->field->type >= SHEET_LATITUDE && header->separator != ',';
        if (!column->is_guess || column->field->need == SHEET_KEY)
            overall |= column->evidence & (pasted ? SHEET_DECIMAL_COMMA : ~0U);
    }
    unsigned given = sheet->import->settings.decimal;
    for (size_t i = 0; i < header->count; i++)
        if (given || !header->columns[i].evidence)
            header->columns[i].evidence = given ? given : overall;
}

static bool read_sheet(struct import *import, const struct import_file *file, struct error *error)
{
    struct sheet sheet = {.import = import, .name = file->name};
    struct decoded decoded = {0};
    bool guessed = false;
    bool good = decode(file, &decoded, &guessed, error) &&
                sheet_header_find(decoded.text, &sheet.table, &sheet.header, error) &&
                select_rows(&sheet, error) && check_widths(&sheet, error) &&
                sheet_columns_check(&sheet, error);
    if (good) {
        if (guessed)
            warn_of_code_page(&sheet);
        if (sheet.header.kind == SHEET_NODES)
            sheet_sites_tidy(&sheet);
        settle_period(&sheet);
        weigh_decimals(&sheet);
        good = sheet_rows_add(&sheet, error);
    }
    free(sheet.rows);
    csv_free(&sheet.table);
    buffer_free(&decoded.storage);
    return good;
}

const struct import_reader sheet_reader = {.read = read_sheet};
