/* The column titles that sheets may use, and the search for the row that matches them best. */
#include "import/sheet/header.h"

#include <assert.h>
#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"

#define SEARCHED_ROWS 50
#define MAX_WORD 64
#define MAX_FIELDS 16

#define NODE "nodeid node stationid station siteid site cellid cell basestation nodes stations"
#define NODE_NAME "nodename stationname sitename hostname host"
#define CONTENT "contentid content contents videoid assetid video asset title contentname"
#define REMARKS "remark remarks note notes comment comments description"
#define RATE "rate demand requests requestrate req views hits"

static const struct sheet_field demand_fields[] = {
    {"node", SHEET_ID, SHEET_KEY, NODE " " NODE_NAME " id"},
    {"content", SHEET_ID, SHEET_KEY, CONTENT},
    {"rate", SHEET_RATE, SHEET_KEY, RATE},
    {0},
};

static const struct sheet_field item_fields[] = {
    {"content", SHEET_ID, SHEET_KEY, CONTENT " group"},
    {"id", SHEET_ID, SHEET_FILLED, "itemid item segmentid segment tile id file filename name"},
    {"size", SHEET_SIZE, SHEET_FILLED, "size itemsize filesize bytes"},
    {"utility", SHEET_NUMBER, SHEET_OPTIONAL, "utility profit"},
    {"weight", SHEET_NUMBER, SHEET_OPTIONAL, "weight"},
    {"url", SHEET_TEXT, SHEET_OPTIONAL, "url uri link"},
    {"range", SHEET_RANGE, SHEET_OPTIONAL, "range byterange"},
    {"sha256", SHEET_WORD, SHEET_OPTIONAL, "sha256 digest"},
    {"max_copies", SHEET_WHOLE, SHEET_OPTIONAL, "maxcopies maximumcopies"},
    {"max_per_node", SHEET_WHOLE, SHEET_OPTIONAL, "maxpernode maximumpernode"},
    {"only_on", SHEET_ID_LIST, SHEET_OPTIONAL, "onlyon allowednodes"},
    {"pinned", SHEET_FLAG, SHEET_OPTIONAL, "pinned pin"},
    {0},
};

static const struct sheet_field node_fields[] = {
    {"id", SHEET_ID, SHEET_KEY, "id " NODE " " NODE_NAME " name"},
    {"capacity", SHEET_SIZE, SHEET_FILLED,
     "capacity storagecapacity cachecapacity cachesize storage disksize diskspace disk"},
    {"zone", SHEET_ID, SHEET_OPTIONAL, "zone zoneid region cluster"},
    {"kind", SHEET_WORD, SHEET_OPTIONAL, "kind nodetype type"},
    {"latitude", SHEET_LATITUDE, SHEET_OPTIONAL, "latitude lat"},
    {"longitude", SHEET_LONGITUDE, SHEET_OPTIONAL, "longitude lon long lng"},
    {"position", SHEET_POSITION, SHEET_OPTIONAL, "position latlon latlong latlng"},
    {"neighbors", SHEET_REACH_LIST, SHEET_OPTIONAL, "neighbors neighbours"},
    {"push_url", SHEET_TEXT, SHEET_OPTIONAL, "pushurl"},
    {"serve_url", SHEET_TEXT, SHEET_OPTIONAL, "serveurl"},
    {"ttl", SHEET_DURATION, SHEET_OPTIONAL, "ttl"},
    {"drain", SHEET_FLAG, SHEET_OPTIONAL, "drain drained draining"},
    {"seq", SHEET_WHOLE, SHEET_OPTIONAL, "seq"},
    {0},
};

static const struct sheet_field *const fields_of[] = {
    [SHEET_DEMAND] = demand_fields, [SHEET_ITEMS] = item_fields, [SHEET_NODES] = node_fields};

static const struct sheet_field matrix_cell = {"rate", SHEET_RATE, SHEET_OPTIONAL, ""};

/*
 * Lowers the case and drops spaces and punctuation. False if the text is too long for a known word,
 * or is marked as an id by ="...".
 */
static bool make_word(const char *text, char word[MAX_WORD])
{
    size_t length = 0;
    if (*text == '=')
        return false;
    while (*text && length + 1 < MAX_WORD) {
        size_t space = csv_space_length(text);
        unsigned char byte = (unsigned char)*text;
        if (!space && (isalnum(byte) || byte >= 0x80))
            word[length++] = (char)tolower(byte);
        text += space ? space : 1;
    }
    word[length] = '\0';
    return !*text;
}

static size_t rank_word(const char *word, const char *words)
{
    for (const char *at = words; *word && (at = strstr(at, word)); at++) {
        char after = at[strlen(word)];
        if ((at > words && at[-1] != ' ') || (after && after != ' '))
            continue;
        size_t rank = 1;
        for (; words < at; words++)
            rank += *words == ' ';
        return rank;
    }
    return 0;
}

size_t sheet_word_rank(const char *text, const char *words)
{
    char word[MAX_WORD];
    return make_word(text, word) ? rank_word(word, words) : 0;
}

bool sheet_is_total(const char *label)
{
    const char *last = strrchr(label, ' ');
    if (*label == '=')
        return false;
    return sheet_word_rank(label, "total totals subtotal grandtotal sum summe gesamt gesamtsumme "
                                  "gesamtergebnis totale totaal somme suma average") ||
           (last && sheet_word_rank(last, "total subtotal"));
}

double sheet_rate_hours(const char *unit)
{
    static const char *const lead_ins[] = {"requests", "req", "views", "hits", "1", "per"};
    static const struct {
        const char *words;
        double hours;
    } spans[] = {{"s sec second", 1.0 / 3600},
                 {"min minute", 1.0 / 60},
                 {"h hr hour hourly", 1},
                 {"d day daily", 24},
                 {"week weekly", 168}};
    char word[MAX_WORD];
    if (!make_word(unit, word) || strchr(unit, '%'))
        return 0;
    const char *rest = word;
    for (size_t i = 0; i < ARRAY_LENGTH(lead_ins); i++)
        if (strncmp(rest, lead_ins[i], strlen(lead_ins[i])) == 0)
            rest += strlen(lead_ins[i]);
    for (size_t i = 0; i < ARRAY_LENGTH(spans); i++)
        if (sheet_word_rank(rest, spans[i].words))
            return spans[i].hours;
    return !*rest;
}

static bool is_unit_of(enum sheet_type type, const char *unit)
{
    char one[MAX_WORD];
    (void)snprintf(one, sizeof one, "1 %s", unit);
    int64_t bytes = 0;
    double seconds = 0;
    return !*unit || (type == SHEET_SIZE && !units_parse_size(one, &bytes)) ||
           (type == SHEET_DURATION && !units_parse_duration(one, &seconds)) ||
           (type == SHEET_RATE && sheet_rate_hours(unit) > 0) ||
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
    return is_unit_of(column->field->type, column->unit);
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

/* Matches the longest start of the title that leaves a unit or nothing. Returns its rank, or 0. */
static size_t match_title(const struct sheet_field *fields, struct sheet_column *column)
{
    char title[2 * MAX_WORD] = "";
    char start[sizeof title];
    if (strlen(column->title) < sizeof title)
        narrow(column->title, title);
    for (size_t end = strcspn(title, "([%"); end > 0; end--) {
        bool camel = islower((unsigned char)title[end - 1]) && isupper((unsigned char)title[end]);
        if (isalnum((unsigned char)title[end]) && !camel)
            continue;
        memcpy(start, title, end);
        start[end] = '\0';
        char word[MAX_WORD];
        if (!make_word(start, word))
            continue;
        for (column->field = fields; column->field->name; column->field++) {
            size_t rank = rank_word(word, column->field->headers);
            if (rank && read_unit(title + end, column))
                return rank;
        }
    }
    *column = (struct sheet_column){.title = column->title};
    return 0;
}

static void start_header(struct csv *table, enum sheet_kind kind, struct sheet_header *header)
{
    const struct csv_row *row = &table->rows[header->row];
    header->kind = kind;
    header->fields = kind <= SHEET_NODES ? fields_of[kind] : demand_fields;
    header->count = row->count;
    header->columns = arena_allocate(&table->arena, row->count, sizeof *header->columns);
    for (size_t i = 0; i < row->count; i++)
        header->columns[i].title = row->cells[i];
}

/* The number of known fields, or 0 without the keys. "ID" beats "Name"; equal titles both stay. */
static size_t match_fields(struct sheet_header *header)
{
    const struct sheet_field *fields = header->fields;
    _Static_assert(ARRAY_LENGTH(item_fields) <= MAX_FIELDS &&
                       ARRAY_LENGTH(node_fields) <= MAX_FIELDS,
                   "a rank for each field");
    size_t best[MAX_FIELDS] = {0};
    size_t *ranks = memory_allocate(header->count, sizeof *ranks);
    for (size_t i = 0; i < header->count; i++) {
        ranks[i] = match_title(fields, &header->columns[i]);
        size_t *least = ranks[i] ? &best[header->columns[i].field - fields] : NULL;
        if (least && (!*least || ranks[i] < *least))
            *least = ranks[i];
    }
    for (size_t i = 0; i < header->count; i++)
        if (ranks[i] && ranks[i] > best[header->columns[i].field - fields])
            header->columns[i].field = NULL;
    free(ranks);
    size_t known = 0;
    for (size_t i = 0; fields[i].name; i++) {
        if (!best[i] && fields[i].need == SHEET_KEY)
            return 0;
        known += best[i] > 0;
    }
    return known > 1 ? known : 0;
}

static bool is_any_field(const char *title)
{
    struct sheet_column column = {.title = title};
    return match_title(demand_fields, &column) || match_title(item_fields, &column) ||
           match_title(node_fields, &column);
}

/*
 * Whether a row is mostly numbers. That tells a matrix's header, above it, from a title such as
 * "Stations, March".
 */
static bool holds_rates(const struct csv_row *row, size_t corner)
{
    size_t numbers = 0;
    size_t words = 0;
    for (size_t i = 0; i < row->count; i++) {
        numbers += i != corner && strpbrk(row->cells[i], "0123456789");
        words += i != corner && isalpha((unsigned char)*row->cells[i]);
    }
    return words <= numbers && row->count > 1;
}

/* The column of a matrix's labels, which its title must call nodes or contents; or the count. */
static size_t find_corner(const struct csv_row *row, struct sheet_column *key)
{
    for (size_t i = 0; i < row->count; i++) {
        *key = (struct sheet_column){.title = row->cells[i]};
        if (match_title(demand_fields, key) && key->field->type == SHEET_ID &&
            !sheet_word_rank(key->title, "id"))
            return i;
    }
    return row->count;
}

static bool match_matrix(struct csv *table, struct sheet_header *header)
{
    const struct csv_row *row = &table->rows[header->row];
    struct sheet_column key = {0};
    size_t corner = find_corner(row, &key);
    if (corner == row->count || header->row + 1 == table->count || !holds_rates(row + 1, corner))
        return false;
    bool by_nodes = key.field == demand_fields;
    start_header(table, by_nodes ? SHEET_NODES_BY_CONTENTS : SHEET_CONTENTS_BY_NODES, header);
    header->columns[corner] = key;
    bool any = false;
    for (size_t i = 0; i < row->count; i++) {
        const char *title = row->cells[i];
        if (i == corner || !*title || sheet_is_total(title) || sheet_word_rank(title, REMARKS))
            continue;
        if (is_any_field(title))
            return false;
        header->columns[i].field = &matrix_cell;
        memcpy(header->columns[i].unit, key.unit, sizeof key.unit);
        any = true;
    }
    return any;
}

/* How well a row serves as the header: 0 not at all, 1 as a matrix's, else its known fields. */
static size_t match_row(struct csv *table, struct sheet_header *header)
{
    if (table->rows[header->row].count < 2)
        return 0;
    size_t best = 0;
    for (size_t kind = 0; kind < ARRAY_LENGTH(fields_of); kind++) {
        struct sheet_header trial = *header;
        start_header(table, (enum sheet_kind)kind, &trial);
        size_t score = match_fields(&trial);
        /* A sheet with node, content and rate is demand, whatever other columns it has. */
        score += score && kind == SHEET_DEMAND ? MAX_FIELDS : 0;
        if (score > best) {
            best = score;
            *header = trial;
        }
    }
    return best ? best : match_matrix(table, header);
}

/*
 * Finds the header: the first row that matches, unless the rows right after it match better. A
 * matrix's header gives way to a better row anywhere below.
 */
static size_t match_table(struct csv *table, struct sheet_header *header)
{
    size_t best = 0;
    for (size_t row = 0; row < table->count; row++) {
        struct sheet_header trial = {.separator = header->separator, .row = row};
        size_t score = match_row(table, &trial);
        if (score > best) {
            best = score;
            *header = trial;
        } else if (best > 1) {
            break;
        }
    }
    return best;
}

static bool refuse_headless(struct error *error)
{
    return error_set(error, ERROR_INVALID,
                     "no header in the first %d rows: a sheet needs columns such as ID and "
                     "Capacity (nodes); Content, Item and Size (items); or Node, Content and Rate "
                     "(demand). A matrix of demand has Node or Content in its corner",
                     SEARCHED_ROWS);
}

/* A second row of the header has no ids, and words such as "GB" where numbers would be. */
static bool holds_units(const struct csv_row *row, const struct sheet_header *header)
{
    bool any = false;
    for (size_t i = 0; i < header->count; i++) {
        const struct sheet_column *column = &header->columns[i];
        const char *cell = csv_cell(row, i);
        if (!column->field || !*cell)
            continue;
        if (column->field->type < SHEET_SIZE || isdigit((unsigned char)*cell) ||
            (*column->unit && !strstr(cell, column->unit)))
            return false;
        any = true;
    }
    return any;
}

static void read_units(const struct csv *table, struct sheet_header *header)
{
    header->first_row = header->row + 1;
    if (header->first_row == table->count || !holds_units(&table->rows[header->first_row], header))
        return;
    const struct csv_row *row = &table->rows[header->first_row++];
    for (size_t i = 0; i < header->count; i++) {
        struct sheet_column *column = &header->columns[i];
        const char *unit = csv_cell(row, i) + strspn(csv_cell(row, i), "([");
        if (column->field && *unit)
            (void)snprintf(column->unit, sizeof column->unit, "%.*s", (int)strcspn(unit, ")]"),
                           unit);
    }
}

bool sheet_header_find(struct text text, struct csv *table, struct sheet_header *header,
                       struct error *error)
{
    const char declared[] = {csv_declared_separator(text), '\0'};
    size_t best = 0;
    for (const char *next = *declared ? declared : "\t;,|"; *next; next++) {
        if (!memchr(text.data, *next, text.length))
            continue;
        struct csv start = {0};
        struct sheet_header trial = {.separator = *next};
        /*
         * A wrong separator can cause errors about quotes. The full read below reports real ones.
         */
        (void)csv_read(text, *next, SEARCHED_ROWS, &start, error);
        size_t score = match_table(&start, &trial);
        if (score > best) {
            best = score;
            *header = trial;
        }
        csv_free(&start);
    }
    if (!best)
        return refuse_headless(error);
    if (!csv_read(text, header->separator, SIZE_MAX, table, error))
        return false;
    match_row(table, header);
    read_units(table, header);
    return true;
}

const struct sheet_column *sheet_header_column(const struct sheet_header *header, const char *name)
{
    for (size_t i = 0; i < header->count; i++)
        if (header->columns[i].field && strcmp(header->columns[i].field->name, name) == 0)
            return &header->columns[i];
    return NULL;
}
