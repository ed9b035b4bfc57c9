/* Reads angles in decimal or sexagesimal degrees, alone and in pairs. */
#include "import/sheet/position.h"

#include <ctype.h>
#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "import/sheet/csv.h"
#include "import/sheet/number.h"
#include "import/sheet/words.h"

#define MAX_TEXT 160
#define DIGITS "0123456789"
#define MINUS "\u2212"
#define PROJECTED \
    "looks like a projected coordinate, not degrees: export the sheet in WGS 84 (EPSG:4326)"
#define NOT_A_PAIR                                                                          \
    "must be a latitude and a longitude in degrees, as in \"50.94, 6.96\" or \"POINT(6.96 " \
    "50.94)\""

/* No angle is this large, even from 0 to 360, and a grid's metres nearly always are. */
#define LEAST_PROJECTED 1000

enum position_role {
    LATITUDE = SHEET_ROLE_OWN,
    LONGITUDE = SHEET_ROLE_OWN << 1,
    MINUTES = SHEET_ROLE_OWN << 2,
    SECONDS = SHEET_ROLE_OWN << 3,
    SIDE = SHEET_ROLE_OWN << 4,
    NEGATIVE = SHEET_ROLE_OWN << 5,
    POSITIVE = SHEET_ROLE_OWN << 6,
    DEGREES = SHEET_ROLE_OWN << 7,
    QUALIFIER = SHEET_ROLE_OWN << 8,
};

static const struct sheet_term vocabulary[] = {
    {"lat latitude", LATITUDE, 0},
    {"lon long lng longitude", LONGITUDE, 0},
    {"m mn min mins minute minutes", MINUTES, 0},
    {"sc sec secs second seconds", SECONDS, 0},
    {"ns ew dir direction hem hemisphere ref", SIDE, 0},
    {"s w south west", NEGATIVE, 0},
    {"n e north east", POSITIVE, 0},
    {"d dg deg degree degrees", DEGREES, 0},
    {"dd dms dec decimal wgs nad etrs gda gps geo coord site station tower cell node antenna tx "
     "loc location point in sid cor nb cd",
     QUALIFIER, 0},
    {0},
};

const char *sheet_position_field(const char *title)
{
    static const char *const names[][4] = {
        {"latitude", "latitude_minutes", "latitude_seconds", "latitude_side"},
        {"longitude", "longitude_minutes", "longitude_seconds", "longitude_side"}};
    unsigned roles = sheet_phrase_read(title, vocabulary).roles;
    /* "Latitude (m)" is in metres, and "Latitude (deg min sec)" is the whole angle. */
    if ((roles & SHEET_ROLE_UNKNOWN) || !(roles & LATITUDE) == !(roles & LONGITUDE) ||
        strstr(title, "(m)"))
        return NULL;
    const char *const *name = names[(roles & LONGITUDE) != 0];
    if (roles & DEGREES)
        return name[0];
    if (roles & (MINUTES | SECONDS))
        return name[roles & MINUTES ? 1 : 2];
    return name[(roles & SIDE) || ((roles & NEGATIVE) && (roles & POSITIVE)) ? 3 : 0];
}

int sheet_position_side(const char *text, enum sheet_axis axis)
{
    bool is_latitude = axis == SHEET_AXIS_LATITUDE;
    if (sheet_word_rank(text, is_latitude ? "n north" : "e east"))
        return 1;
    return sheet_word_rank(text, is_latitude ? "s south" : "w west") ? -1 : 0;
}

double sheet_position_add_parts(double degrees, double minutes, double seconds)
{
    return copysign(round((fabs(degrees) + minutes / 60 + seconds / 3600) * 1e8) / 1e8, degrees);
}

struct angle {
    double parts[3]; /* degrees, minutes and seconds, without a sign */
    size_t count;
    bool has_minus;
    int side; /* as sheet_position_side() gives it */
};

static const char *skip_spaces(const char *text)
{
    while (csv_space_length(text))
        text += csv_space_length(text);
    return text;
}

static const char *scan_side(const char *text, enum sheet_axis axis, struct angle *angle)
{
    char word[sizeof "north"] = "";
    size_t length = 0;
    for (; isalpha((unsigned char)text[length]) && length + 1 < sizeof word; length++)
        word[length] = text[length];
    int side = angle->side ? 0 : sheet_position_side(word, axis);
    angle->side += side;
    return side ? skip_spaces(text + length + (text[length] == '.' && !text[length + 1])) : text;
}

/* Skips what may follow degrees, minutes or seconds. Only after "m" is "s" not south. */
static const char *skip_mark(const char *text, size_t part, bool *has_letters)
{
    static const char *const marks[][7] = {
        {"\u00b0", "\u00ba", "\u02da", "deg", "d", ":", "-"},
        {"'", "\u2032", "\u2019", "\u00b4", "m", ":", "-"},
        {"\"", "\u2033", "\u201d", "''", "\u2019\u2019", "-", "s"}};
    text = skip_spaces(text);
    for (size_t i = 0; i < ARRAY_LENGTH(marks[part]); i++) {
        const char *mark = marks[part][i];
        if (!text_starts_with(text, mark) || (*mark == 's' && !*has_letters) ||
            (*mark == '-' &&
             (isspace((unsigned char)text[-1]) || !isalnum((unsigned char)text[1]))))
            continue;
        *has_letters = *mark == 'm';
        return skip_spaces(text + strlen(mark));
    }
    return text;
}

/* Takes digits with a point or a comma. False if there is a fraction, which only ends an angle. */
static bool scan_part(const char **text, double *part)
{
    char plain[MAX_TEXT];
    size_t whole = strspn(*text, DIGITS);
    bool has_mark = (*text)[whole] == '.' || (*text)[whole] == ',';
    size_t fraction = has_mark ? strspn(*text + whole + 1, DIGITS) : 0;
    (void)snprintf(plain, sizeof plain, "%.*s.%.*s", (int)whole, *text, (int)fraction,
                   *text + whole + has_mark);
    *part = strtod(plain, NULL);
    *text += whole + (fraction ? fraction + 1 : 0);
    return !fraction;
}

/* DDMMSS or DDDMMSS, which only its side tells from metres. */
static void unpack(struct angle *angle)
{
    double packed = angle->parts[0];
    angle->parts[0] = floor(packed / 10000);
    angle->parts[1] = fmod(floor(packed / 100), 100);
    angle->parts[2] = fmod(packed, 100);
    angle->count = 3;
}

static bool scan_sexagesimal(const char *text, enum sheet_axis axis, struct angle *angle)
{
    *angle = (struct angle){0};
    text = scan_side(skip_spaces(text), axis, angle);
    angle->has_minus = *text == '-' || text_starts_with(text, MINUS);
    text += text_starts_with(text, MINUS) ? strlen(MINUS) : *text == '-' || *text == '+';
    size_t digits = strspn(text, DIGITS);
    bool has_letters = false;
    for (bool whole = true; whole && angle->count < 3 && isdigit((unsigned char)*text);) {
        whole = scan_part(&text, &angle->parts[angle->count]);
        text = skip_mark(text, angle->count++, &has_letters);
    }
    text = scan_side(text, axis, angle);
    if (angle->count == 1 && angle->side && digits == (axis == SHEET_AXIS_LATITUDE ? 6 : 7))
        unpack(angle);
    /* Registers round seconds up to 60. */
    return !*text && angle->count && angle->parts[1] < 60 && angle->parts[2] <= 60;
}

/* Any number that a sheet may hold, such as "5.1E-3" or "356 000". */
static bool scan_decimal(const char *text, struct angle *angle)
{
    double number = 0;
    const char *unit = "";
    if (sheet_number_read_small(text, &number, &unit) || *unit)
        return false;
    *angle = (struct angle){.parts = {fabs(number)}, .count = 1, .has_minus = signbit(number) != 0};
    return true;
}

static const char *read_angle(const char *text, enum sheet_axis axis, struct angle *angle,
                              double *degrees)
{
    bool is_latitude = axis == SHEET_AXIS_LATITUDE;
    bool is_read = strlen(text) < MAX_TEXT / 2 &&
                   (scan_decimal(text, angle) || scan_sexagesimal(text, axis, angle));
    const double *parts = angle->parts;
    if (is_read && !(angle->has_minus && angle->side)) {
        double size =
            angle->count == 1 ? parts[0] : sheet_position_add_parts(parts[0], parts[1], parts[2]);
        *degrees = angle->has_minus || angle->side < 0 ? -size : size;
        if (size <= (is_latitude ? 90 : 180))
            return NULL;
        /* "50.941.300" is degrees that a spreadsheet took for thousands. */
        if (size >= LEAST_PROJECTED && strchr(text, '.') == strrchr(text, '.'))
            return PROJECTED;
    }
    return is_latitude ? "must give a latitude in degrees, from -90 to 90"
                       : "must give a longitude in degrees, from -180 to 180";
}

const char *sheet_position_read_angle(const char *cell, const char *title, enum sheet_axis axis,
                                      double *degrees)
{
    struct angle angle = {0};
    const char *fault = read_angle(cell, axis, &angle, degrees);
    if (!fault && !angle.side && strpbrk(title, "sSwW") &&
        (sheet_phrase_read(title, vocabulary).roles & (NEGATIVE | POSITIVE)) == NEGATIVE)
        *degrees = -fabs(*degrees);
    return fault;
}

/* Both halves must have as many parts, or "50 56 6 57" could be split in three ways. */
static const char *read_halves(const char *first, const char *second, enum sheet_axis first_axis,
                               bool needs_sides, double degrees[2])
{
    enum sheet_axis second_axis =
        first_axis == SHEET_AXIS_LATITUDE ? SHEET_AXIS_LONGITUDE : SHEET_AXIS_LATITUDE;
    struct angle one = {0};
    struct angle other = {0};
    const char *fault = read_angle(first, first_axis, &one, &degrees[first_axis]);
    fault = fault ? fault : read_angle(second, second_axis, &other, &degrees[second_axis]);
    bool has_sides = one.side && other.side;
    return fault || has_sides || (!needs_sides && one.count == other.count) ? fault : NOT_A_PAIR;
}

/* The length of the separator at `at`, or -1. A comma between digits may be a decimal mark. */
static int separator_length(const char *text, size_t at)
{
    bool in_digits = isdigit((unsigned char)text[at - 1]) && isdigit((unsigned char)text[at + 1]);
    if (text[at] == ',')
        return in_digits && !strchr(text, '.') ? -1 : 1;
    if (strchr(";/ ", text[at]))
        return 1;
    return strchr("NSEW", text[at - 1]) || strchr("NSEW", text[at]) ? 0 : -1;
}

/* Tries each place where the text could be split. */
static const char *read_angles(const char *text, enum sheet_axis first_axis, double degrees[2])
{
    const char *fault = NOT_A_PAIR;
    for (size_t at = 1; *text && text[at]; at++) {
        int length = separator_length(text, at);
        if (length < 0)
            continue;
        char first[MAX_TEXT];
        (void)snprintf(first, sizeof first, "%.*s", (int)at, text);
        const char *start = csv_trim(first);
        const char *second = skip_spaces(text + at + length);
        const char *cause = read_halves(start, second, first_axis, false, degrees);
        if (!cause || !read_halves(start, second, SHEET_AXIS_LONGITUDE, true, degrees) ||
            !read_halves(start, second, SHEET_AXIS_LATITUDE, true, degrees))
            return NULL;
        fault = strcmp(cause, PROJECTED) == 0 ? cause : fault;
    }
    return fault;
}

static const char *read_point(double east, double north, double degrees[2])
{
    degrees[SHEET_AXIS_LONGITUDE] = east;
    degrees[SHEET_AXIS_LATITUDE] = north;
    if (fabs(east) <= 180 && fabs(north) <= 90)
        return NULL;
    return fmax(fabs(east), fabs(north)) >= LEAST_PROJECTED ? PROJECTED : NOT_A_PAIR;
}

/* "POINT (6.96 50.94)", perhaps after "SRID=4326;" and with a height. */
static const char *read_wkt(const char *text, double degrees[2])
{
    const char *point = strchr(text, ';') ? skip_spaces(strchr(text, ';') + 1) : text;
    const char *open = strchr(point, '(');
    if (strncasecmp(point, "POINT", 5) != 0 || !open || text[strlen(text) - 1] != ')' ||
        strchr(open, ','))
        return NOT_A_PAIR;
    char *middle = NULL;
    char *end = NULL;
    double east = strtod(open + 1, &middle);
    double north = strtod(middle, &end);
    if (end == middle || *middle != ' ' || (*end != ' ' && *end != ')'))
        return NOT_A_PAIR;
    return read_point(east, north, degrees);
}

static const char *read_geojson(const char *text, double degrees[2])
{
    json_t *point = json_loads(text, 0, NULL);
    double east = 0;
    double north = 0;
    bool is_point = json_unpack(point, "{s[FF]}", "coordinates", &east, &north) == 0;
    json_decref(point);
    return is_point ? read_point(east, north, degrees) : NOT_A_PAIR;
}

const char *sheet_position_read_pair(const char *cell, const char *title, double degrees[2])
{
    size_t length = strlen(cell);
    if (!length || length >= MAX_TEXT)
        return NOT_A_PAIR;
    if (*cell == '{')
        return read_geojson(cell, degrees);
    if (strncasecmp(cell, "POINT", 5) == 0 || strncasecmp(cell, "SRID=", 5) == 0)
        return read_wkt(cell, degrees);
    char text[MAX_TEXT];
    bool is_bracketed = strchr("([", *cell) && strchr(")]", cell[length - 1]);
    (void)snprintf(text, sizeof text, "%.*s", (int)length - 2 * is_bracketed, cell + is_bracketed);
    struct sheet_phrase phrase = sheet_phrase_read(title, vocabulary);
    size_t at = 0;
    while (at < phrase.count && !(phrase.terms[at].role & (LATITUDE | LONGITUDE)))
        at++;
    bool is_reversed = at < phrase.count && phrase.terms[at].role == LONGITUDE;
    return read_angles(text, is_reversed ? SHEET_AXIS_LONGITUDE : SHEET_AXIS_LATITUDE, degrees);
}
