/* Decides by their cells which columns are read, and says why the others are not. */
#include "import/sheet/columns.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "import/sheet/cell.h"
#include "import/sheet/number.h"
#include "import/sheet/words.h"
#include "model/node.h"

/* Titles that other trades use too. A column with one is left out if none of its cells fits. */
#define EVERYDAY                                                                                \
    "type nodetype range weight position digest pin seq utility profit storage disk rate fill " \
    "trusted"

/* No web page is this large. */
#define PAGE_BYTES 20000000

struct checking {
    struct sheet *sheet;
    struct sheet_header *header;
    char **reasons; /* by column: why it is left out, or NULL */
};

static size_t index_of(const struct checking *work, const struct sheet_column *column)
{
    return (size_t)(column - work->header->columns);
}

static const char *cell_of(const struct checking *work, size_t row,
                           const struct sheet_column *column)
{
    return csv_cell(&work->sheet->rows[row], index_of(work, column));
}

static struct sheet_column *column_of(const struct checking *work, const char *name)
{
    return sheet_header_column(work->header, name);
}

/* The sheet's decimal mark is not known yet, and either will do to see what a cell is. */
static json_t *try_cell(const struct sheet_column *column, const char *cell, struct error *error)
{
    struct sheet_column trial = *column;
    trial.evidence = SHEET_DECIMAL_POINT;
    return sheet_cell_read(&trial, cell, error);
}

static bool check_word(const char *name, const char *word, struct error *error)
{
    if (strcmp(name, "sha256") == 0)
        return strlen(word) == 64 || error_set(error, ERROR_INVALID, "is not a SHA-256 digest");
    for (enum node_kind kind = NODE_SBS; kind <= NODE_SERVER; kind++)
        if (strcmp(word, node_kind_name(kind)) == 0)
            return true;
    return error_set(error, ERROR_INVALID, "is not a kind of cache: sbs, d2d or server");
}

static bool check_cell(const struct sheet_column *column, const char *cell, struct error *error)
{
    json_t *value = try_cell(column, cell, error);
    bool fits = value && (column->field->type != SHEET_WORD ||
                          check_word(column->field->name, json_string_value(value), error));
    /* A count of shares on social media, or percentages without their sign. */
    if (fits && strcmp(column->field->name, "share") == 0 && json_number_value(value) > 1)
        fits = error_set(error, ERROR_INVALID, "is above 1: write a share as 0.4 or 40%%");
    json_decref(value);
    return fits;
}

/* These find a reason to leave a column out, for the caller to free; or NULL. */

static char *find_misfit(const struct checking *work, const struct sheet_column *column)
{
    if (!column->is_guess && !sheet_word_rank(column->title, EVERYDAY))
        return NULL;
    char *reason = NULL;
    for (size_t row = 0; row < work->sheet->count && !(reason && column->is_guess); row++) {
        const char *cell = cell_of(work, row, column);
        struct error error;
        if (column->field->need != SHEET_KEY && sheet_cell_is_blank(cell))
            continue;
        bool fits = check_cell(column, cell, &error);
        if (fits && !column->is_guess) {
            free(reason);
            return NULL;
        }
        if (!fits && !reason)
            reason = memory_format("\"%.80s\" in line %zu %s", cell, work->sheet->rows[row].line,
                                   error.detail);
    }
    return reason;
}

static char *find_foreign_unit(const struct checking *work, const struct sheet_column *column)
{
    if (column->field->type < SHEET_SIZE)
        return NULL;
    const char *meaning = NULL;
    const char *unit = "";
    for (size_t row = 0; row < work->sheet->count; row++) {
        double number = 0;
        const char *own = "";
        if (sheet_number_read_value(cell_of(work, row, column), SHEET_DECIMAL_POINT, &number, &own))
            continue;
        unit = *own ? own : column->unit;
        meaning = sheet_field_foreign_unit(column->field, unit);
        if (!meaning)
            return NULL;
    }
    if (!meaning)
        return NULL;
    bool is_angle = column->field->type >= SHEET_LATITUDE;
    return memory_format("%s is %s, not %s", unit, meaning,
                         is_angle ? "degrees: export the sheet in WGS 84 (EPSG:4326)"
                         : column->field->type == SHEET_SIZE ? "a size in bytes"
                                                             : "a count or share of requests");
}

static bool is_page(const char *url)
{
    size_t end = strcspn(url, "?#");
    size_t start = end;
    while (start && url[start - 1] != '/' && url[start - 1] != '.')
        start--;
    char *last = memory_format("%.*s", (int)(end - start), url + start);
    bool is_one = !*last || sheet_word_rank(last, "html htm shtml xhtml watch");
    free(last);
    return is_one;
}

/* A page can be cached too, so only a size that no page has shows that the link is to a player. */
static char *find_pages(const struct checking *work, const struct sheet_column *column)
{
    const struct sheet_column *sizes = column_of(work, "size");
    const char *example = NULL;
    for (size_t row = 0;
         sizes && strcmp(column->field->name, "url") == 0 && row < work->sheet->count; row++) {
        const char *url = cell_of(work, row, column);
        if (sheet_cell_is_blank(url))
            continue;
        if (!is_page(url))
            return NULL;
        struct error ignored;
        json_t *size = example ? NULL : try_cell(sizes, cell_of(work, row, sizes), &ignored);
        example = json_integer_value(size) >= PAGE_BYTES ? url : example;
        json_decref(size);
    }
    return example
               ? memory_format("it links to web pages, such as \"%.80s\", not to files of these "
                               "sizes",
                               text_conceal(example))
               : NULL;
}

/* A title or share that differs between a content's rows describes its items instead. */
static char *find_variation(const struct checking *work, const struct sheet_column *column)
{
    if (!sheet_word_rank(column->field->name, "title share"))
        return NULL;
    const struct sheet_column *contents = column_of(work, "content");
    json_t *firsts = json_object();
    char *reason = NULL;
    for (size_t row = 0; row < work->sheet->count && !reason; row++) {
        const char *content = cell_of(work, row, contents);
        const char *cell = cell_of(work, row, column);
        struct error ignored;
        json_t *value = sheet_cell_is_blank(cell) ? NULL : try_cell(column, cell, &ignored);
        const json_t *first = json_object_get(firsts, content);
        if (value && first && !json_equal(first, value))
            reason = memory_format("it differs between the rows of \"%.80s\"", content);
        json_object_set_new(firsts, content, value);
    }
    json_decref(firsts);
    return reason;
}

/* Most catalogues have a Title for people to read. One for demand goes with shares or renditions.
 */
static char *find_display_name(const struct checking *work, const struct sheet_column *column)
{
    if (strcmp(column->field->name, "title") != 0 || !sheet_word_rank(column->title, "title") ||
        column_of(work, "share"))
        return NULL;
    const struct sheet_column *contents = column_of(work, "content");
    for (size_t row = 0; row < work->sheet->count; row++) {
        const char *title = cell_of(work, row, column);
        const char *content = cell_of(work, row, contents);
        if (!sheet_cell_is_blank(title) &&
            (!text_starts_with(content, title) || content[strlen(title)] != '/'))
            return memory_format("\"%.80s\" may be a name to display; if demand is given by these "
                                 "titles, call the column Title ID",
                                 title);
    }
    return NULL;
}

static char *find_reason(const struct checking *work, const struct sheet_column *column)
{
    char *reason = find_foreign_unit(work, column);
    reason = reason ? reason : find_misfit(work, column);
    reason = reason ? reason : find_variation(work, column);
    reason = reason ? reason : find_display_name(work, column);
    return reason ? reason : find_pages(work, column);
}

/* Takes over the reason, which may be NULL. The next best column for the field gets its turn. */
static void leave_out(struct checking *work, struct sheet_column *column, char *reason)
{
    const struct sheet_field *field = column->field;
    column->field = column->named = NULL;
    work->reasons[index_of(work, column)] = reason;
    sheet_header_choose(work->header, field);
}

static bool is_coordinate(const struct sheet_field *field)
{
    return field->type >= SHEET_LATITUDE || sheet_field_is_part(field);
}

/* Without the column, is there still a sheet: its keys, an item's size, and something besides? */
static bool is_dispensable(const struct checking *work, const struct sheet_column *column)
{
    const struct sheet_field *field = column->field;
    bool has_more = false;
    for (size_t i = 0; i < work->header->count; i++) {
        const struct sheet_column *other = &work->header->columns[i];
        if (other != column && other->named == field)
            return true;
        has_more =
            has_more || (other->field && other != column && other->field->need != SHEET_KEY &&
                         !(is_coordinate(field) && is_coordinate(other->field)));
    }
    return has_more && field->need != SHEET_KEY && strcmp(field->name, "size") != 0 &&
           (column->is_guess || !is_coordinate(field));
}

static void check_field(struct checking *work, const struct sheet_field *field)
{
    for (size_t i = 0; i < work->header->count;) {
        struct sheet_column *column = &work->header->columns[i++];
        char *reason = column->field == field && is_dispensable(work, column)
                           ? find_reason(work, column)
                           : NULL;
        if (reason) {
            leave_out(work, column, reason);
            i = 0;
        }
    }
}

static void leave_out_field(struct checking *work, const char *name)
{
    for (struct sheet_column *column = NULL; (column = column_of(work, name));)
        leave_out(work, column, NULL);
}

static bool has_whole_degrees(const struct checking *work, const struct sheet_column *column)
{
    for (size_t row = 0; row < work->sheet->count; row++) {
        struct error ignored;
        json_t *angle = try_cell(column, cell_of(work, row, column), &ignored);
        double degrees = json_real_value(angle);
        json_decref(angle);
        if (degrees != floor(degrees))
            return false;
    }
    return true;
}

/* Registers give a position in several forms at once. Minutes belong only to whole degrees. */
static void check_parts(struct checking *work, const char *name)
{
    const struct sheet_column *angle = column_of(work, name);
    for (const struct sheet_field *field = work->header->fields; field->name; field++)
        if (sheet_field_is_part(field) && text_starts_with(field->name, name) &&
            column_of(work, field->name) &&
            (!angle || (field->type == SHEET_SIXTIETHS && !has_whole_degrees(work, angle))))
            leave_out_field(work, field->name);
}

static void check_position(struct checking *work)
{
    const struct sheet_column *latitude = column_of(work, "latitude");
    const struct sheet_column *longitude = column_of(work, "longitude");
    const struct sheet_column *pair = column_of(work, "position");
    bool is_guess = (!latitude || latitude->is_guess) && (!longitude || longitude->is_guess);
    bool is_grid = latitude && sheet_word_rank(latitude->title, SHEET_GRID_NORTH);
    const struct sheet_column *angle = latitude ? latitude : longitude;
    if (is_guess && angle && is_dispensable(work, angle) &&
        (!latitude || !longitude || (pair && (is_grid || !pair->is_guess)))) {
        leave_out_field(work, "latitude");
        leave_out_field(work, "longitude");
    } else if (angle && pair && pair->is_guess) {
        leave_out_field(work, "position");
    }
    check_parts(work, "latitude");
    check_parts(work, "longitude");
    if (is_grid && longitude && latitude->field)
        import_warn(work->sheet->import, work->sheet->name,
                    "\"%s\" is read as longitude and \"%s\" as latitude, in degrees",
                    longitude->title, latitude->title);
}

static bool has_values(const struct checking *work, const struct sheet_column *column)
{
    for (size_t row = 0; row < work->sheet->count; row++)
        if (*cell_of(work, row, column))
            return true;
    return false;
}

/* Why a sheet of nodes does not read a column that its author may think it does; or NULL. */
static const char *explain_in_nodes(const char *title)
{
    static const struct {
        const char *titles, *reason;
    } lookalikes[] = {
        {"size sizem sizeft sizegb sizetb", "it may be a mast's; storage is called Capacity"},
        {"range rangem radius", "it is a distance, not a reach; see --reach-within"},
        {"area lac tac", "it is not taken for a zone; if it is one, call it Zone"},
        {"radio technology", "it is a radio standard, not a kind of cache"},
        {"unit", "it is not taken for the unit of another column, which belongs in that header"},
        {"url link website", "it may be a web page; a node's own are Push URL and Serve URL"},
        {"ngr sitengr gridref gridreference utm mgrs",
         "it is a grid reference; positions are read in degrees (WGS 84)"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(lookalikes); i++)
        if (sheet_word_rank(title, lookalikes[i].titles))
            return lookalikes[i].reason;
    return NULL;
}

static void warn_of_left_out(const struct checking *work)
{
    const struct sheet *sheet = work->sheet;
    struct buffer names = {0};
    for (size_t i = 0; i < work->header->count; i++) {
        const struct sheet_column *column = &work->header->columns[i];
        if (column->field || (!*column->title && !has_values(work, column)))
            continue;
        const char *reason = work->reasons[i];
        if (!reason && work->header->kind == SHEET_NODES)
            reason = explain_in_nodes(column->title);
        if (reason)
            import_warn(sheet->import, sheet->name, "column %s (%s) is left out: %s",
                        sheet_header_letters(i).text, column->title, reason);
        else
            buffer_add_format(&names, "%s%s (%s)", names.length ? ", " : "",
                              sheet_header_letters(i).text,
                              *column->title ? column->title : "no header");
    }
    if (names.length)
        import_warn(sheet->import, sheet->name, "columns left out of this sheet of %s: %s",
                    sheet_kind_noun(work->header->kind), names.data);
    buffer_free(&names);
}

/* A misspelt "Capacity" looks just like a matrix, and so do statistics by site. */
static void warn_of_matrix(const struct sheet *sheet)
{
    const char *doubtful = NULL;
    const char *last = "";
    size_t ids = 0;
    for (size_t i = 0; i < sheet->header.count; i++) {
        const struct sheet_column *column = &sheet->header.columns[i];
        if (!column->field || column->field->type != SHEET_RATE)
            continue;
        ids++;
        last = column->title;
        doubtful = !doubtful && sheet_header_knows(last, true) ? last : doubtful;
    }
    if (ids == 1 || doubtful)
        import_warn(sheet->import, sheet->name,
                    "read as a matrix of demand, with \"%s\" as the id of %s column",
                    doubtful ? doubtful : last, ids == 1 ? "its only" : "a");
}

static bool check_repeats(const struct checking *work, struct error *error)
{
    const struct sheet_header *header = work->header;
    for (size_t i = 0; header->kind <= SHEET_NODES && i < header->count; i++) {
        const struct sheet_field *field = header->columns[i].field;
        if (field && column_of(work, field->name) != &header->columns[i])
            return sheet_rows_refuse(work->sheet, &work->sheet->table.rows[header->row], i,
                                     "means the same as an earlier column: keep one of them",
                                     error);
    }
    return true;
}

bool sheet_columns_check(struct sheet *sheet, struct error *error)
{
    struct sheet_header *header = &sheet->header;
    struct checking work = {sheet, header, memory_allocate(header->count, sizeof(char *))};
    /* Minutes that do not fit are refused: without them a position would be wrong, not missing. */
    for (const struct sheet_field *field = header->fields; field->name; field++)
        if (header->kind <= SHEET_NODES && !sheet_field_is_part(field))
            check_field(&work, field);
    if (header->kind == SHEET_NODES)
        check_position(&work);
    if (header->kind == SHEET_ITEMS && !column_of(&work, "size")) {
        leave_out_field(&work, "version");
        leave_out_field(&work, "estimated");
    }
    bool good = check_repeats(&work, error);
    if (good)
        warn_of_left_out(&work);
    if (header->kind > SHEET_NODES)
        warn_of_matrix(sheet);
    for (size_t i = 0; i < header->count; i++)
        free(work.reasons[i]);
    free(work.reasons);
    return good;
}
