/* Parses a cell by its column's type: an id, size, rate, position, list and so on. */
#include "import/sheet/cell.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "import/sheet/number.h"
#include "import/sheet/position.h"
#include "import/sheet/rate.h"
#include "import/sheet/words.h"
#include "model/fill_mode.h"
#include "model/id.h"
#include "json/value.h"

#define DIGITS "0123456789"
#define DASH "\u2013"

static json_t *refuse(struct error *error, const char *phrase)
{
    error_set(error, ERROR_INVALID, "%s", phrase);
    return NULL;
}

static bool is_one_of(const char *cell, const char *const *texts, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(cell, texts[i]) == 0)
            return true;
    return false;
}

bool sheet_cell_is_blank(const char *cell)
{
    static const char *const blanks[] = {"", "-", DASH, "\u2014", "n/a", "null"};
    return is_one_of(cell, blanks, ARRAY_LENGTH(blanks));
}

static bool is_failed_formula(const char *cell)
{
    return *cell == '#' && (sheet_word_rank(cell, "na nv ref value name div0 num null spill") ||
                            strncmp(cell, "###", 3) == 0);
}

/* 1.23E+15, which a spreadsheet makes of a long number. */
static bool is_rounded(const char *cell)
{
    if (!isdigit((unsigned char)*cell++))
        return false;
    if (*cell == '.' || *cell == ',')
        cell += 1 + strspn(cell + 1, DIGITS);
    return strncasecmp(cell, "E+", 2) == 0 && cell[2] && !cell[2 + strspn(cell + 2, DIGITS)];
}

json_t *sheet_cell_read_id(const char *cell, struct error *error)
{
    size_t length = strlen(cell);
    if (is_rounded(cell))
        return refuse(error, "is an id that a spreadsheet has rounded: format the column as text, "
                             "and enter the ids again");
    bool literal = length > 3 && strncmp(cell, "=\"", 2) == 0 && cell[length - 1] == '"';
    json_t *id = literal ? json_stringn(cell + 2, length - 3) : json_string(cell);
    struct error cause;
    if (id_check(json_string_value(id), &cause))
        return id;
    json_decref(id);
    error_set(error, ERROR_INVALID, "is refused: %s", cause.detail);
    return NULL;
}

/* A unit that names no period, such as "views", leaves the column's. 0 if it is unknown. */
static double hours_of(const struct sheet_column *column, const char *unit)
{
    if (!*unit && column->hours > 0)
        return column->hours;
    struct sheet_rate rate = sheet_rate_read(*unit ? unit : column->unit);
    if (rate.hours == 0 || rate.has_period)
        return rate.hours;
    return column->hours > 0 ? column->hours : sheet_rate_read(column->unit).hours;
}

static json_t *read_number(const struct sheet_column *column, const char *cell, struct error *error)
{
    double number = 0;
    const char *unit = "";
    const char *fault = sheet_number_read_value(cell, column->evidence, &number, &unit);
    if (fault)
        return refuse(error, fault);
    if (column->field->type == SHEET_RATE) {
        double hours = hours_of(column, unit);
        if (hours == 0)
            return refuse(error, "has an unknown unit: give requests per hour, day, week, month or "
                                 "the like, or over a period such as \"last 28 days\"");
        number /= hours;
    } else if (strcmp(*unit ? unit : column->unit, "%") == 0) {
        number /= 100;
    } else if (*unit) {
        return refuse(error, "must be a plain number or a percentage");
    }
    if (number < 0 || number > JSON_VALUE_MAX_NUMBER)
        return refuse(error, "must be from 0 to 10^15");
    return number == floor(number) ? json_integer((json_int_t)number) : json_real(number);
}

static json_t *read_whole(const struct sheet_column *column, const char *cell, struct error *error)
{
    struct buffer plain = {0};
    const char *unit = "";
    const char *fault = sheet_number_read(cell, column->evidence, &plain, &unit);
    long long number = 0;
    if (!fault) {
        char *end = NULL;
        errno = 0;
        number = strtoll(plain.data, &end, 10);
        if (errno || *unit || (*end && (*end != '.' || end[1 + strspn(end + 1, "0")])))
            fault = "must be a whole number, with all its digits";
    }
    buffer_free(&plain);
    return fault ? refuse(error, fault) : json_integer(number);
}

/* A size or a duration. Its own unit overrides the header's. */
static json_t *read_quantity(const struct sheet_column *column, const char *cell,
                             struct error *error)
{
    struct buffer plain = {0};
    const char *unit = "";
    const char *fault = sheet_number_read(cell, column->evidence, &plain, &unit);
    bool is_size = column->field->type == SHEET_SIZE;
    int64_t bytes = 0;
    double seconds = 0;
    const char *meaning = sheet_field_foreign_unit(column->field, *unit ? unit : column->unit);
    if (meaning) {
        buffer_free(&plain);
        error_set(error, ERROR_INVALID, "is %s, not a size in bytes", meaning);
        return NULL;
    }
    if (!fault) {
        buffer_add_format(&plain, " %s", *unit ? unit : column->unit);
        fault = is_size ? units_parse_size(plain.data, &bytes)
                        : units_parse_duration(plain.data, &seconds);
    }
    buffer_free(&plain);
    if (fault)
        return refuse(error, fault);
    return is_size ? json_integer(bytes) : json_real(seconds);
}

static json_t *read_degrees(const struct sheet_column *column, const char *cell,
                            struct error *error)
{
    enum sheet_axis axis =
        column->field->type == SHEET_LATITUDE ? SHEET_AXIS_LATITUDE : SHEET_AXIS_LONGITUDE;
    double degrees = 0;
    const char *fault = sheet_position_read_angle(cell, column->title, axis, &degrees);
    if (!fault && sheet_field_foreign_unit(column->field, column->unit))
        fault = "is not in degrees, by its header: export the sheet in WGS 84 (EPSG:4326)";
    return fault ? refuse(error, fault) : json_real(degrees);
}

static json_t *read_position(const struct sheet_column *column, const char *cell,
                             struct error *error)
{
    double degrees[2] = {0};
    const char *fault = sheet_position_read_pair(cell, column->title, degrees);
    if (fault)
        return refuse(error, fault);
    return json_pack("[ff]", degrees[SHEET_AXIS_LATITUDE], degrees[SHEET_AXIS_LONGITUDE]);
}

static json_t *read_sixtieths(const char *cell, struct error *error)
{
    double number = 0;
    const char *unit = "";
    if (sheet_number_read_small(cell, &number, &unit) || *unit || number < 0 || number > 60)
        return refuse(error, "must be minutes or seconds of a degree, from 0 to 60");
    return json_real(number);
}

static json_t *read_side(enum sheet_axis axis, const char *cell, struct error *error)
{
    int side = sheet_position_side(cell, axis);
    if (!side)
        return refuse(error, axis == SHEET_AXIS_LATITUDE ? "must be N or S" : "must be E or W");
    return json_integer(side);
}

static json_t *read_range(const char *cell, struct error *error)
{
    size_t first = strspn(cell, DIGITS);
    const char *rest = cell + first + strspn(cell + first, " -" DASH);
    size_t last = strspn(rest, DIGITS);
    if (!first || !last || first > 16 || last > 16 || rest[last] ||
        rest == cell + first + strspn(cell + first, " "))
        return refuse(error, "must be the first and last byte, as in 0-499");
    return json_pack("[II]", strtoll(cell, NULL, 10), strtoll(rest, NULL, 10));
}

static json_t *read_flag(const char *cell, struct error *error)
{
    if (*cell != '-' && sheet_word_rank(cell, "true yes y 1 x on wahr ja vrai oui"))
        return json_true();
    if (sheet_word_rank(cell, "false no n 0 off falsch nein faux non"))
        return json_false();
    return refuse(error, "must be yes or no, true or false, or 1 or 0");
}

/* People write "On demand", and windows with spaces or an en dash. */
static json_t *read_fill_mode(const char *cell, struct error *error)
{
    if (sheet_word_rank(cell, "now ondemand"))
        return json_string(sheet_word_rank(cell, "now") ? "now" : "on_demand");
    struct buffer plain = {0};
    for (const char *at = cell; *at; at++) {
        bool is_dash = strncmp(at, DASH, strlen(DASH)) == 0;
        if (*at != ' ')
            buffer_add(&plain, is_dash ? "-" : at, 1);
        at += is_dash ? strlen(DASH) - 1 : 0;
    }
    struct fill_mode mode;
    const char *fault = fill_mode_parse(plain.length ? plain.data : "", &mode);
    buffer_free(&plain);
    char text[FILL_MODE_TEXT_SIZE];
    return fault ? refuse(error, fault) : json_string(fill_mode_format(&mode, text));
}

static bool add_neighbor(json_t *map, char *entry, struct error *error)
{
    char *mark = strrchr(entry, '=');
    mark = mark ? mark : strrchr(entry, ':');
    double reach = 0;
    const char *unit = "";
    if (!mark || sheet_number_read_small(csv_trim(mark + 1), &reach, &unit) ||
        (*unit && strcmp(unit, "%") != 0))
        return refuse(error, "must list nodes with their reach, as in \"a=0.6; b=0.3\"") != NULL;
    *mark = '\0';
    const char *id = csv_trim(entry);
    if (json_object_get(map, id))
        return refuse(error, "names a node twice") != NULL;
    return json_object_set_new(map, id, json_real(*unit ? reach / 100 : reach)) == 0;
}

/* Commas separate ids only if the cell has no other separator, as an id may hold them. */
static json_t *read_list(enum sheet_type type, char *cell, struct error *error)
{
    bool is_map = type == SHEET_REACH_LIST;
    json_t *list = is_map ? json_object() : json_array();
    const char *marks = is_map || strpbrk(cell, ";|\r\n") ? ";|\r\n" : ",";
    if (is_map && !strpbrk(cell, marks) && strchr(cell, '=') != strrchr(cell, '='))
        marks = ",";
    for (char *entry = strsep(&cell, marks); entry; entry = strsep(&cell, marks)) {
        entry = csv_trim(entry);
        if (*entry && (is_map ? !add_neighbor(list, entry, error)
                              : json_array_append_new(list, sheet_cell_read_id(entry, error)))) {
            json_decref(list);
            return NULL;
        }
    }
    return list;
}

/* These take their cell apart, so they get a copy. */
static json_t *read_parts(enum sheet_type type, const char *cell, struct error *error)
{
    char *copy = memory_copy_text(cell);
    json_t *value = NULL;
    if (type == SHEET_WORD) {
        for (char *next = copy; *next; next++)
            *next = (char)tolower((unsigned char)*next);
        value = json_string(copy);
    } else {
        value = read_list(type, copy, error);
    }
    free(copy);
    return value;
}

json_t *sheet_cell_read(const struct sheet_column *column, const char *cell, struct error *error)
{
    enum sheet_type type = column->field->type;
    if (is_failed_formula(cell))
        return refuse(error, "is a spreadsheet's error mark: mend the cell and save again");
    switch (type) {
    case SHEET_ID:
        return sheet_cell_read_id(cell, error);
    case SHEET_TEXT:
        return json_string(cell);
    case SHEET_FLAG:
        return read_flag(cell, error);
    case SHEET_FILL_MODE:
        return read_fill_mode(cell, error);
    case SHEET_RANGE:
        return read_range(cell, error);
    case SHEET_SIZE:
        if (is_rounded(cell) && strcmp(column->field->name, "size") == 0 && strchr(cell, 'E'))
            return refuse(error, "may have been rounded by a spreadsheet: show all its digits");
        return read_quantity(column, cell, error);
    case SHEET_DURATION:
        return read_quantity(column, cell, error);
    case SHEET_RATE:
    case SHEET_NUMBER:
        return read_number(column, cell, error);
    case SHEET_WHOLE:
        return read_whole(column, cell, error);
    case SHEET_LATITUDE:
    case SHEET_LONGITUDE:
        return read_degrees(column, cell, error);
    case SHEET_POSITION:
        return read_position(column, cell, error);
    case SHEET_SIXTIETHS:
        return read_sixtieths(cell, error);
    case SHEET_NORTH_OR_SOUTH:
        return read_side(SHEET_AXIS_LATITUDE, cell, error);
    case SHEET_EAST_OR_WEST:
        return read_side(SHEET_AXIS_LONGITUDE, cell, error);
    default:
        return read_parts(type, cell, error);
    }
}
