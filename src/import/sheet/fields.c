/* The fields that sheets may have, and the titles that name them. */
#include "import/sheet/fields.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/units.h"
#include "import/sheet/csv.h"
#include "import/sheet/position.h"
#include "import/sheet/rate.h"
#include "import/sheet/words.h"

#define NODE "nodeid node stationid station siteid site cellid cell basestation nodes stations"
#define NODE_NAME "nodename stationname sitename hostname host"
#define SITE                                                                                      \
    "sitecode sitenumber siteno siteref sitereference towerid tower enodebid enodeb enbid gnbid " \
    "cellname cacheid popid pop edgeid edgelocation serverid"
#define REGISTER                                                                                 \
    "supid stanmanfr registrationnumber asrnumber regnum opref assetid asset objectid recordid " \
    "fid uniquesystemidentifier uniqsysid licencenumber licensenumber callsign"
#define CONTENT "contentid content contents videoid assetid video asset title contentname"
#define TITLE                                                                                      \
    "titleid mediaid contenttitle videotitle assettitle videoname assetname film movie programme " \
    "program show"

static const struct sheet_field demand_fields[] = {
    {"node", SHEET_ID, SHEET_KEY, NODE " " NODE_NAME " id", SITE " edge cache server location"},
    {"content", SHEET_ID, SHEET_KEY, CONTENT, TITLE},
    {"rate", SHEET_RATE, SHEET_KEY, "rate demand requests requestrate req views hits", ""},
    {0},
};

static const struct sheet_field item_fields[] = {
    {"content", SHEET_ID, SHEET_KEY, CONTENT " group", TITLE},
    {"id", SHEET_ID, SHEET_FILLED, "itemid item segmentid segment tile id file filename name", ""},
    {"size", SHEET_SIZE, SHEET_FILLED, "size itemsize filesize bytes", ""},
    {"utility", SHEET_NUMBER, SHEET_OPTIONAL, "utility profit", ""},
    {"weight", SHEET_NUMBER, SHEET_OPTIONAL, "weight", ""},
    {"url", SHEET_TEXT, SHEET_OPTIONAL, "url uri link", ""},
    {"range", SHEET_RANGE, SHEET_OPTIONAL, "range byterange", ""},
    {"sha256", SHEET_WORD, SHEET_OPTIONAL, "sha256 digest", ""},
    {"max_copies", SHEET_WHOLE, SHEET_OPTIONAL, "maxcopies maximumcopies", ""},
    {"max_per_node", SHEET_WHOLE, SHEET_OPTIONAL, "maxpernode maximumpernode", ""},
    {"only_on", SHEET_ID_LIST, SHEET_OPTIONAL, "onlyon allowednodes", ""},
    {"pinned", SHEET_FLAG, SHEET_OPTIONAL, "pinned pin", ""},
    {"share", SHEET_NUMBER, SHEET_OPTIONAL, "", "share titleshare"},
    {"title", SHEET_ID, SHEET_OPTIONAL, "", ""}, /* Title, where it is not the content */
    {"version", SHEET_ID, SHEET_OPTIONAL, "", "version itemversion etag"},
    {"estimated", SHEET_FLAG, SHEET_OPTIONAL, "", "estimated isestimated sizeestimated"},
    {0},
};

static const struct sheet_field node_fields[] = {
    {"id", SHEET_ID, SHEET_KEY, "id " NODE " " NODE_NAME " name", SITE " " REGISTER},
    {"capacity", SHEET_SIZE, SHEET_FILLED,
     "capacity storagecapacity cachecapacity cachesize storage disksize diskspace disk", ""},
    {"zone", SHEET_ID, SHEET_OPTIONAL, "zone zoneid region cluster", ""},
    {"kind", SHEET_WORD, SHEET_OPTIONAL, "kind nodetype type", ""},
    {"latitude", SHEET_LATITUDE, SHEET_OPTIONAL, "latitude lat",
     "breitengrad breite latitud latitudine " SHEET_GRID_NORTH},
    {"longitude", SHEET_LONGITUDE, SHEET_OPTIONAL, "longitude lon long lng",
     "längengrad länge longitud longitudine " SHEET_GRID_EAST},
    {"latitude_minutes", SHEET_SIXTIETHS, SHEET_OPTIONAL, "", ""},
    {"latitude_seconds", SHEET_SIXTIETHS, SHEET_OPTIONAL, "", ""},
    {"latitude_side", SHEET_NORTH_OR_SOUTH, SHEET_OPTIONAL, "", "ns northsouth"},
    {"longitude_minutes", SHEET_SIXTIETHS, SHEET_OPTIONAL, "", ""},
    {"longitude_seconds", SHEET_SIXTIETHS, SHEET_OPTIONAL, "", ""},
    {"longitude_side", SHEET_EAST_OR_WEST, SHEET_OPTIONAL, "", "ew eastwest"},
    {"position", SHEET_POSITION, SHEET_OPTIONAL, "position latlon latlong latlng",
     "latitudelongitude lonlat lnglat longlat longitudelatitude coordinates coordonnees "
     "coordonnées koordinaten coordenadas coords coord wkt geometry geom thegeom geopoint "
     "geopoint2d geolocation gps point location"},
    {"neighbors", SHEET_REACH_LIST, SHEET_OPTIONAL, "neighbors neighbours", ""},
    {"push_url", SHEET_TEXT, SHEET_OPTIONAL, "pushurl", ""},
    {"serve_url", SHEET_TEXT, SHEET_OPTIONAL, "serveurl", ""},
    {"ttl", SHEET_DURATION, SHEET_OPTIONAL, "ttl", ""},
    {"drain", SHEET_FLAG, SHEET_OPTIONAL, "drain drained draining", ""},
    {"fill", SHEET_FILL_MODE, SHEET_OPTIONAL, "fillmode fillwindow fill", ""},
    {"trusted", SHEET_FLAG, SHEET_OPTIONAL, "trusted istrusted", "trust"},
    {"seq", SHEET_WHOLE, SHEET_OPTIONAL, "seq", ""},
    {0},
};

const struct sheet_field *sheet_fields_of(enum sheet_kind kind)
{
    if (kind == SHEET_ITEMS)
        return item_fields;
    return kind == SHEET_NODES ? node_fields : demand_fields;
}

const char *sheet_kind_noun(enum sheet_kind kind)
{
    if (kind == SHEET_ITEMS)
        return "items";
    return kind == SHEET_NODES ? "nodes" : "demand";
}

const struct sheet_field *sheet_field_find(enum sheet_kind kind, const char *name)
{
    for (const struct sheet_field *field = sheet_fields_of(kind); name && field->name; field++)
        if (strcmp(field->name, name) == 0)
            return field;
    return NULL;
}

const char *sheet_field_foreign_unit(const struct sheet_field *field, const char *unit)
{
    static const struct {
        const char *fields, *units, *meaning;
    } others[] = {
        {"capacity size rate",
         "bps kbps mbps gbps tbps kbs mbs gbs kbits mbits gbits kbitsec mbitsec gbitsec",
         "a data rate"},
        {"capacity size latitude longitude", "m km ft feet metre metres meter meters", "a length"},
        {"capacity", "users subscribers ues connections calls channels erl erlang erlangs",
         "a number of users"},
        {"capacity", "w kw mw kva kwh ah", "an electrical rating"},
        {"capacity", "khz mhz ghz", "a bandwidth"},
        {"weight", "g kg t lb lbs", "a mass"},
        {"latitude longitude", "rad radians gon grads", "another measure of angles"},
    };
    if (!*unit)
        return NULL;
    /* Without its slash, "GBs" or "Gbits" may well be a size. */
    bool is_plural =
        !strpbrk(unit, "/pP") && sheet_word_rank(unit, "kbs mbs gbs kbits mbits gbits");
    for (size_t i = 0; !is_plural && i < ARRAY_LENGTH(others); i++)
        if (sheet_word_rank(field->name, others[i].fields) &&
            sheet_word_rank(unit, others[i].units))
            return others[i].meaning;
    return NULL;
}

static bool is_unit_of(enum sheet_type type, const char *unit)
{
    char one[SHEET_MAX_WORD];
    (void)snprintf(one, sizeof one, "1 %s", unit);
    int64_t bytes = 0;
    double seconds = 0;
    return !*unit || (type == SHEET_SIZE && !units_parse_size(one, &bytes)) ||
           (type == SHEET_DURATION && !units_parse_duration(one, &seconds)) ||
           (type == SHEET_RATE && sheet_rate_read(unit).is_simple) ||
           (type == SHEET_NUMBER && strcmp(unit, "%") == 0) ||
           (type >= SHEET_LATITUDE && sheet_word_rank(unit, "deg degrees"));
}

/*
 * Takes "GB" from " (in GB)". Any text in brackets is accepted here, and checked when the cells are
 * read.
 */
static bool read_unit(const char *rest, struct sheet_column *column)
{
    bool bracketed = *rest && strchr("([", rest[strspn(rest, " _\r\n")]);
    rest += strspn(rest, " _-/,:([\r\n");
    if (strncasecmp(rest, "in ", 3) == 0 || strncasecmp(rest, "in_", 3) == 0)
        rest += 3;
    size_t length = strcspn(rest, ")]");
    if (length >= sizeof column->unit)
        return false;
    char unit[sizeof column->unit];
    (void)snprintf(unit, sizeof unit, "%.*s", (int)length, rest);
    (void)snprintf(column->unit, sizeof column->unit, "%s", csv_trim(unit));
    if (bracketed && rest[length])
        return !rest[length + 1];
    bool is_foreign = sheet_field_foreign_unit(column->named, column->unit) != NULL;
    column->is_guess = column->is_guess || is_foreign;
    return is_foreign || is_unit_of(column->named->type, column->unit);
}

/* Copies a title with its full-width forms, which East Asian keyboards type, as ASCII. */
static void narrow(const char *title, char *out)
{
    for (const unsigned char *next = (const unsigned char *)title; *next;) {
        bool wide = next[0] == 0xef &&
                    (next[1] == 0xbc ? next[2] > 0x80 : next[1] == 0xbd && next[2] < 0x9f);
        *out++ = (char)(wide ? next[2] - (next[1] == 0xbc ? 0x60 : 0x20) : next[0]);
        next += wide ? 3 : 1;
    }
    *out = '\0';
}

/* Matches the longest start of the title that leaves a unit or nothing. */
static bool match_words(const struct sheet_field *fields, const char *title, bool guessing,
                        struct sheet_column *column)
{
    char start[2 * SHEET_MAX_WORD];
    for (size_t end = strcspn(title, "([%"); end > 0; end--) {
        bool camel = islower((unsigned char)title[end - 1]) && isupper((unsigned char)title[end]);
        if (isalnum((unsigned char)title[end]) && !camel)
            continue;
        memcpy(start, title, end);
        start[end] = '\0';
        char word[SHEET_MAX_WORD];
        if (!sheet_word_make(start, word))
            continue;
        for (column->named = fields; column->named->name; column->named++) {
            column->is_guess = guessing;
            column->rank =
                sheet_word_find(word, guessing ? column->named->guesses : column->named->headers);
            if (column->rank && read_unit(title + end, column))
                return true;
        }
    }
    *column = (struct sheet_column){.title = column->title};
    return false;
}

/* A title of several words, such as "Monthly plays" or "SITE_LAT_MIN". */
static bool match_phrase(enum sheet_kind kind, const char *title, struct sheet_column *column)
{
    struct sheet_rate rate = kind == SHEET_DEMAND ? sheet_rate_read(title) : (struct sheet_rate){0};
    const char *name = rate.rank && rate.hours > 0 ? "rate" : NULL;
    const struct sheet_field *field =
        sheet_field_find(kind, kind == SHEET_NODES ? sheet_position_field(title) : name);
    if (field)
        *column = (struct sheet_column){.title = column->title,
                                        .named = field,
                                        .rank = rate.rank,
                                        .is_guess = true,
                                        .hours = rate.has_period ? rate.hours : 0};
    return field != NULL;
}

bool sheet_field_match(enum sheet_kind kind, struct sheet_column *column)
{
    char title[2 * SHEET_MAX_WORD] = "";
    if (strlen(column->title) < sizeof title)
        narrow(column->title, title);
    /* The search for the header tries many cells of data, most of them numbers. */
    if (!title[strspn(title, "0123456789.,- ")])
        return false;
    struct sheet_column phrase = {.title = column->title};
    bool is_phrase = match_phrase(kind, title, &phrase);
    /* "Latitude (min)" is not a latitude with a unit. */
    bool is_part = is_phrase && sheet_field_is_part(phrase.named);
    if (!is_part && match_words(sheet_fields_of(kind), title, false, column))
        return true;
    *column = phrase;
    return is_phrase || match_words(sheet_fields_of(kind), title, true, column);
}
