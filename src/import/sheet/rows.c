/* Turns each row of a sheet into a node, an item or demand, with errors that name the cell. */
#include "import/sheet/rows.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "import/sheet/cell.h"
#include "import/sheet/position.h"
#include "model/id.h"

/* A capacity below this, without a unit, was probably not meant in bytes. */
#define FEW_BYTES 1000000

struct reading {
    const struct sheet *sheet;
    const struct csv_row *row;
    json_t *lines; /* by key: where it was first seen */
    bool warned_of_bytes;
    struct error *error;
};

bool sheet_rows_refuse(const struct sheet *sheet, const struct csv_row *row, size_t column,
                       const char *cause, struct error *error)
{
    char *phrase = memory_copy_text(cause);
    const char *title = column < sheet->header.count ? sheet->header.columns[column].title : "";
    error_set(error, ERROR_INVALID, "line %zu, column %s%s%.60s%s: \"%.80s\" %s", row->line,
              sheet_header_letters(column).text, *title ? " (" : "", title, *title ? ")" : "",
              csv_cell(row, column), phrase);
    free(phrase);
    return false;
}

static bool refuse(const struct reading *reading, const struct sheet_column *column,
                   const char *cause)
{
    size_t index = (size_t)(column - reading->sheet->header.columns);
    return sheet_rows_refuse(reading->sheet, reading->row, index, cause, reading->error);
}

static const struct sheet_column *column_of(const struct reading *reading, const char *name)
{
    return sheet_header_column(&reading->sheet->header, name);
}

static struct place place_of(const struct reading *reading)
{
    return (struct place){reading->sheet->name, reading->row->line};
}

static const char *text_of(const json_t *fields, const char *name)
{
    return json_string_value(json_object_get(fields, name));
}

/* Turns the builder's "line N: field: cause" into an error about that field's cell. */
static bool blame_cell(const struct reading *reading)
{
    char name[32];
    int length = 0;
    const char *detail = reading->error->detail;
    if (sscanf(detail, "line %*[0-9]: %31[a-z0-9_]%n", name, &length) != 1)
        return false;
    const struct sheet_column *column = column_of(reading, name);
    const char *cause = strstr(detail + length, ": ");
    if (!column || !cause || detail[length] == ' ')
        return false;
    char *phrase = memory_format("is refused%s", cause);
    refuse(reading, column, phrase);
    free(phrase);
    return false;
}

/* Refuses a second row with the same id, or pair of ids. */
static bool check_unique(const struct reading *reading, const struct sheet_column *column,
                         const char *owner, const char *id)
{
    char key[2 * ID_MAX_LENGTH + 2];
    (void)snprintf(key, sizeof key, "%s\n%s", owner, id);
    json_int_t first = json_integer_value(json_object_get(reading->lines, key));
    json_object_set_new(reading->lines, key, json_integer((json_int_t)reading->row->line));
    if (!first)
        return true;
    bool is_demand = reading->sheet->header.kind == SHEET_DEMAND;
    char *cause = memory_format("is repeated%s%s%s from line %lld: keep one row, or %s",
                                *owner ? " for \"" : "", owner, *owner ? "\"" : "", first,
                                is_demand ? "add them up" : "rename one");
    refuse(reading, column, cause);
    free(cause);
    return false;
}

/* Reads in the order of the fields, so that the order of the columns does not change the output. */
static bool read_fields(const struct reading *reading, json_t *fields)
{
    const struct sheet_header *header = &reading->sheet->header;
    for (const struct sheet_field *field = header->fields; field->name; field++) {
        const struct sheet_column *column = column_of(reading, field->name);
        if (!column)
            continue;
        const char *cell = csv_cell(reading->row, (size_t)(column - header->columns));
        if (field->need == SHEET_OPTIONAL && sheet_cell_is_blank(cell))
            continue;
        if (!*cell)
            return refuse(reading, column, "is empty: fill it in, or remove the row");
        json_t *value = sheet_cell_read(column, cell, reading->error);
        if (!value)
            return refuse(reading, column, reading->error->detail);
        json_object_set_new(fields, field->name, value);
    }
    return true;
}

/* Removes a part of an angle, such as its "minutes", from the node. 0 if it has none. */
static double take_part(json_t *node, const char *angle, const char *part)
{
    char name[sizeof "longitude_minutes"];
    (void)snprintf(name, sizeof name, "%s_%s", angle, part);
    double value = json_number_value(json_object_get(node, name));
    json_object_del(node, name);
    return value;
}

static bool join_angle(const struct reading *reading, json_t *node, const char *name, double most)
{
    double minutes = take_part(node, name, "minutes");
    double seconds = take_part(node, name, "seconds");
    double side = take_part(node, name, "side");
    json_t *angle = json_object_get(node, name);
    double degrees = json_real_value(angle);
    if (minutes + seconds > 0)
        degrees = sheet_position_add_parts(degrees, minutes, seconds);
    if (degrees < 0 && side > 0)
        return refuse(reading, column_of(reading, name),
                      "is negative, though its row says north or east");
    if (fabs(degrees) > most)
        return refuse(reading, column_of(reading, name),
                      "is out of range with its minutes and seconds");
    json_real_set(angle, side < 0 ? -fabs(degrees) : degrees);
    return true;
}

static bool join_position(const struct reading *reading, json_t *node)
{
    if (!join_angle(reading, node, "latitude", 90) || !join_angle(reading, node, "longitude", 180))
        return false;
    json_t *latitude = json_object_get(node, "latitude");
    json_t *longitude = json_object_get(node, "longitude");
    if (!latitude != !longitude)
        return refuse(reading, column_of(reading, latitude ? "latitude" : "longitude"),
                      "is half a position: give both Latitude and Longitude");
    if (latitude)
        json_object_set_new(node, "position", json_pack("[OO]", latitude, longitude));
    json_object_del(node, "latitude");
    json_object_del(node, "longitude");
    return true;
}

static void warn_of_bytes(struct reading *reading, const json_t *node)
{
    json_int_t bytes = json_integer_value(json_object_get(node, "capacity"));
    if (!bytes || bytes >= FEW_BYTES || reading->warned_of_bytes)
        return;
    const struct sheet_column *column = column_of(reading, "capacity");
    const char *cell = csv_cell(reading->row, (size_t)(column - reading->sheet->header.columns));
    if (*column->unit || strpbrk(cell, "bB"))
        return;
    reading->warned_of_bytes = true;
    import_warn(reading->sheet->import, reading->sheet->name,
                "line %zu: the capacity %s has no unit, so it is bytes; for another unit write a "
                "header such as \"Capacity (GB)\"",
                reading->row->line, cell);
}

static bool add_node(struct reading *reading, json_t *node)
{
    const struct import_settings *settings = &reading->sheet->import->settings;
    warn_of_bytes(reading, node);
    if (settings->has_capacity && !column_of(reading, "capacity"))
        json_object_set_new(node, "capacity", json_integer(settings->capacity));
    return check_unique(reading, column_of(reading, "id"), "", text_of(node, "id")) &&
           join_position(reading, node) &&
           (builder_add_node(reading->sheet->import->builder, json_incref(node), place_of(reading),
                             reading->error) ||
            blame_cell(reading));
}

/* Without a column of items, a row with a size is a content of one item, named as it is. */
static bool add_item(const struct reading *reading, json_t *item)
{
    static const char *const content_fields[] = {"max_copies", "max_per_node", "only_on",
                                                 "pinned",     "title",        "share"};
    struct builder *builder = reading->sheet->import->builder;
    json_t *content = json_pack("{sO}", "id", json_object_get(item, "content"));
    json_object_del(item, "content");
    for (size_t i = 0; i < ARRAY_LENGTH(content_fields); i++) {
        json_object_set(content, content_fields[i], json_object_get(item, content_fields[i]));
        json_object_del(item, content_fields[i]);
    }
    const char *id = text_of(content, "id");
    const char *item_id = text_of(item, "id");
    bool good = item_id ? check_unique(reading, column_of(reading, "id"), id, item_id)
                        : check_unique(reading, column_of(reading, "content"), "", id);
    if (!item_id && json_object_size(item))
        json_object_set_new(item, "id", json_string(id));
    struct place place = place_of(reading);
    if (good && !(builder_add_content(builder, json_incref(content), place, reading->error) &&
                  (!json_object_size(item) ||
                   builder_add_item(builder, id, json_incref(item), place, reading->error))))
        good = blame_cell(reading);
    json_decref(content);
    return good;
}

/* A blank or zero rate still adds the node, so that its old demand is replaced. */
static bool add_rate(const struct reading *reading, const char *node, const char *content,
                     json_t *rate)
{
    json_t *demand = json_object();
    if (json_number_value(rate) > 0)
        json_object_set(demand, content, rate);
    return builder_add_node(reading->sheet->import->builder,
                            json_pack("{ss so}", "id", node, "demand", demand), place_of(reading),
                            reading->error);
}

static bool add_demand(const struct reading *reading, const json_t *fields)
{
    const char *node = text_of(fields, "node");
    const char *content = text_of(fields, "content");
    return check_unique(reading, column_of(reading, "content"), node, content) &&
           add_rate(reading, node, content, json_object_get(fields, "rate"));
}

static bool add_row(struct reading *reading)
{
    enum sheet_kind kind = reading->sheet->header.kind;
    json_t *fields = json_object();
    bool good = read_fields(reading, fields);
    if (good && kind == SHEET_NODES)
        good = add_node(reading, fields);
    else if (good)
        good = kind == SHEET_ITEMS ? add_item(reading, fields) : add_demand(reading, fields);
    json_decref(fields);
    return good;
}

static bool is_rate(const struct sheet_column *column)
{
    return column->field && column->field->type == SHEET_RATE;
}

/* Puts the ids that head a matrix's columns in `ids`, with null for other columns. */
static bool read_matrix_ids(const struct reading *reading, json_t *ids)
{
    const struct sheet_header *header = &reading->sheet->header;
    json_t *seen = json_object();
    bool good = true;
    for (size_t i = 0; good && i < header->count; i++) {
        const struct sheet_column *column = &header->columns[i];
        json_t *id =
            is_rate(column) ? sheet_cell_read_id(column->title, reading->error) : json_null();
        const char *text = json_string_value(id);
        if (!id)
            good = refuse(reading, column, reading->error->detail);
        else if (text && json_object_get(seen, text))
            good = refuse(reading, column, "heads two columns: keep one, or rename one");
        json_object_set(seen, text, json_true());
        json_array_append_new(ids, id);
    }
    json_decref(seen);
    return good;
}

static bool add_matrix_row(const struct reading *reading, const json_t *ids)
{
    const struct sheet_header *header = &reading->sheet->header;
    bool by_nodes = header->kind == SHEET_NODES_BY_CONTENTS;
    const struct sheet_column *key = column_of(reading, by_nodes ? "node" : "content");
    json_t *label = sheet_cell_read(key, csv_cell(reading->row, (size_t)(key - header->columns)),
                                    reading->error);
    const char *own = json_string_value(label);
    bool good =
        own ? check_unique(reading, key, "", own) : refuse(reading, key, reading->error->detail);
    bool filled = false;
    for (size_t i = 0; good && i < header->count; i++) {
        const char *other = json_string_value(json_array_get(ids, i));
        const char *cell = csv_cell(reading->row, i);
        if (!other)
            continue;
        filled = filled || *cell;
        json_t *rate = sheet_cell_is_blank(cell)
                           ? json_null()
                           : sheet_cell_read(&header->columns[i], cell, reading->error);
        good = rate ? add_rate(reading, by_nodes ? own : other, by_nodes ? other : own, rate)
                    : refuse(reading, &header->columns[i], reading->error->detail);
        json_decref(rate);
    }
    json_decref(label);
    return good && (filled || refuse(reading, key, "has no rates: write 0, or remove the row"));
}

bool sheet_rows_add(const struct sheet *sheet, struct error *error)
{
    struct reading reading = {.sheet = sheet,
                              .row = &sheet->table.rows[sheet->header.row],
                              .lines = json_object(),
                              .error = error};
    json_t *ids = sheet->header.kind >= SHEET_NODES_BY_CONTENTS ? json_array() : NULL;
    bool good = !ids || read_matrix_ids(&reading, ids);
    for (size_t i = 0; good && i < sheet->count; i++) {
        reading.row = &sheet->rows[i];
        good = ids ? add_matrix_row(&reading, ids) : add_row(&reading);
    }
    json_decref(ids);
    json_decref(reading.lines);
    return good;
}
