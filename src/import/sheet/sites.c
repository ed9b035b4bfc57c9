/* Rewrites the zones, ids and rows of a sheet of nodes before they are read. */
#include "import/sheet/sites.h"

#include <limits.h>
#include <stdint.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "import/sheet/cell.h"
#include "import/sheet/words.h"
#include "model/id.h"

static size_t index_of(const struct sheet *sheet, const char *name)
{
    const struct sheet_column *column = sheet_header_column(&sheet->header, name);
    return column ? (size_t)(column - sheet->header.columns) : SIZE_MAX;
}

static void add_uses(json_t *uses, const char *zone, json_int_t count)
{
    json_object_set_new(uses, zone,
                        json_integer(json_integer_value(json_object_get(uses, zone)) + count));
}

/* By spelling. One from an earlier file outweighs this sheet's, and ="..." is kept as it is. */
static json_t *count_zones(const struct sheet *sheet, size_t column)
{
    json_t *uses = json_object();
    const char *id = NULL;
    json_t *node = NULL;
    json_object_foreach (builder_nodes(sheet->import->builder), id, node) {
        const char *zone = json_string_value(json_object_get(node, "zone"));
        if (zone)
            add_uses(uses, zone, INT_MAX);
    }
    for (size_t i = 0; i < sheet->count; i++) {
        const char *zone = csv_cell(&sheet->rows[i], column);
        if (!sheet_cell_is_blank(zone) && *zone != '=')
            add_uses(uses, zone, 1);
    }
    return uses;
}

/* Maps each spelling to the most used one of its zone; of equals, the first. */
static json_t *choose_spellings(json_t *uses)
{
    json_t *by_fold = json_object();
    json_t *chosen = json_object();
    const char *zone = NULL;
    json_t *count = NULL;
    json_object_foreach (uses, zone, count) {
        char *fold = id_fold(zone);
        if (!json_object_get(by_fold, fold))
            json_object_set_new(by_fold, fold, json_string(zone));
        json_t *best = json_object_get(by_fold, fold);
        if (json_integer_value(count) >
            json_integer_value(json_object_get(uses, json_string_value(best))))
            json_string_set(best, zone);
        json_object_set(chosen, zone, best);
        free(fold);
    }
    json_decref(by_fold);
    return chosen;
}

static void unify_zones(struct sheet *sheet)
{
    size_t column = index_of(sheet, "zone");
    if (column == SIZE_MAX)
        return;
    json_t *uses = count_zones(sheet, column);
    json_t *chosen = choose_spellings(uses);
    for (struct csv_row *row = sheet->rows; row < sheet->rows + sheet->count; row++) {
        const char *zone = csv_cell(row, column);
        const char *best = json_string_value(json_object_get(chosen, zone));
        if (!best || strcmp(best, zone) == 0)
            continue;
        if (json_object_del(uses, zone) == 0)
            import_warn(sheet->import, sheet->name,
                        "line %zu: the zone \"%s\" is read as \"%s\", as they differ only in case "
                        "or spacing; to keep them apart, write =\"%s\"",
                        row->line, zone, best, zone);
        row->cells[column] = arena_copy_text(&sheet->table.arena, best);
    }
    json_decref(chosen);
    json_decref(uses);
}

static size_t find_titled(const struct sheet *sheet, const char *titles)
{
    for (size_t i = 0; i < sheet->header.count; i++)
        if (sheet_word_rank(sheet->header.columns[i].title, titles))
            return i;
    return SIZE_MAX;
}

static bool has_repeats(const struct sheet *sheet, size_t column)
{
    struct lookup seen = {0};
    for (size_t i = 0; i < sheet->count && seen.count == i; i++)
        lookup_add(&seen, csv_cell(&sheet->rows[i], column));
    bool has = seen.count < sheet->count;
    lookup_free(&seen);
    return has;
}

/* A cell's number is unique only within its radio standard, country, network and area. */
static void qualify_cells(struct sheet *sheet, size_t id)
{
    const size_t scope[] = {find_titled(sheet, "radio"), find_titled(sheet, "mcc"),
                            find_titled(sheet, "net mnc"), find_titled(sheet, "area lac tac")};
    const char *title = sheet->header.columns[id].title;
    if (!sheet_word_rank(title, "cell cellid") || scope[1] == SIZE_MAX || scope[2] == SIZE_MAX)
        return;
    if (!has_repeats(sheet, id)) {
        import_warn(sheet->import, sheet->name,
                    "\"%s\" is read as the id, though another network or area may use the same "
                    "number; for ids that are unique everywhere, add a column ID",
                    title);
        return;
    }
    struct buffer name = {0};
    for (struct csv_row *row = sheet->rows; row < sheet->rows + sheet->count; row++) {
        if (!*csv_cell(row, id))
            continue;
        buffer_clear(&name);
        for (size_t i = 0; i < ARRAY_LENGTH(scope); i++)
            if (scope[i] != SIZE_MAX)
                buffer_add_format(&name, "%s-", csv_cell(row, scope[i]));
        buffer_add_text(&name, row->cells[id]);
        row->cells[id] = arena_copy_text(&sheet->table.arena, name.data);
    }
    buffer_free(&name);
    import_warn(sheet->import, sheet->name,
                "the numbers under \"%s\" repeat, so each id has its network and area too, as in "
                "\"%s\"",
                title, csv_cell(sheet->rows, id));
}

/* The same in all that is read, and different in something else. A plain copy is a mistake. */
static bool is_another_antenna(const struct sheet *sheet, const struct csv_row *first,
                               const struct csv_row *row)
{
    bool differs = false;
    for (size_t i = 0; i < sheet->header.count; i++) {
        if (strcmp(csv_cell(first, i), csv_cell(row, i)) == 0)
            continue;
        if (sheet->header.columns[i].field)
            return false;
        differs = true;
    }
    return differs;
}

static void drop_antennas(struct sheet *sheet, size_t id)
{
    struct lookup seen = {0};
    size_t *firsts = memory_allocate(sheet->count, sizeof *firsts);
    struct csv_row example = {0};
    size_t kept = 0;
    for (size_t i = 0; i < sheet->count; i++) {
        struct csv_row row = sheet->rows[i];
        uint32_t known = seen.count;
        uint32_t site = lookup_add(&seen, csv_cell(&row, id));
        firsts[site] = site == known ? kept : firsts[site];
        if (site == known || !is_another_antenna(sheet, &sheet->rows[firsts[site]], &row))
            sheet->rows[kept++] = row;
        else if (!example.line)
            example = row;
    }
    if (example.line)
        import_warn(sheet->import, sheet->name,
                    "rows that repeat a node and differ only in columns that are left out count "
                    "once: %zu, starting with \"%s\" in line %zu",
                    sheet->count - kept, csv_cell(&example, id), example.line);
    sheet->count = kept;
    free(firsts);
    lookup_free(&seen);
}

void sheet_sites_tidy(struct sheet *sheet)
{
    size_t id = index_of(sheet, "id");
    unify_zones(sheet);
    qualify_cells(sheet, id);
    if (index_of(sheet, "latitude") != SIZE_MAX || index_of(sheet, "position") != SIZE_MAX)
        drop_antennas(sheet, id);
}
