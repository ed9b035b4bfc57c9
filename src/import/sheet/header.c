/* The search for the row whose titles match the fields of a kind of sheet best. */
#include "import/sheet/header.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "import/sheet/position.h"
#include "import/sheet/rate.h"
#include "import/sheet/words.h"

#define SEARCHED_ROWS 50
#define LISTED_COLUMNS 12
#define REMARKS "remark remarks note notes comment comments description"

/* How well a row serves as the header. Each known field adds 1 from SCORE_KNOWN on. */
enum header_score {
    SCORE_NONE,
    SCORE_MATRIX,
    SCORE_GUESSED,
    SCORE_KNOWN,
    SCORE_SURELY_NODES = 100,
    SCORE_SURELY_DEMAND = 200,
};

static const struct sheet_field matrix_cell = {"rate", SHEET_RATE, SHEET_OPTIONAL, "", ""};

struct sheet_letters sheet_header_letters(size_t column)
{
    struct sheet_letters letters = {{0}};
    for (column++; column; column = (column - 1) / 26) {
        memmove(letters.text + 1, letters.text, sizeof letters.text - 2);
        letters.text[0] = (char)('A' + (column - 1) % 26);
    }
    return letters;
}

struct sheet_column *sheet_header_column(const struct sheet_header *header, const char *name)
{
    for (size_t i = 0; i < header->count; i++)
        if (header->columns[i].field && strcmp(header->columns[i].field->name, name) == 0)
            return &header->columns[i];
    return NULL;
}

void sheet_header_choose(struct sheet_header *header, const struct sheet_field *field)
{
    struct sheet_column *end = header->columns + header->count;
    const struct sheet_column *best = NULL;
    for (const struct sheet_column *column = header->columns; column < end; column++)
        if (column->named == field &&
            (!best ||
             (column->is_guess == best->is_guess ? column->rank < best->rank : best->is_guess)))
            best = column;
    for (struct sheet_column *column = header->columns; best && column < end; column++)
        if (column->named == field)
            column->field =
                column == best || (!column->is_guess && column->rank == best->rank) ? field : NULL;
}

bool sheet_header_knows(const char *title, bool or_guess)
{
    for (enum sheet_kind kind = SHEET_DEMAND; kind <= SHEET_NODES; kind++) {
        struct sheet_column column = {.title = title};
        if (sheet_field_match(kind, &column) &&
            (!column.is_guess || (or_guess && column.named->type != SHEET_ID)))
            return true;
    }
    return false;
}

static void start_header(struct csv *table, enum sheet_kind kind, struct sheet_header *header)
{
    const struct csv_row *row = &table->rows[header->row];
    header->kind = kind;
    header->fields = sheet_fields_of(kind);
    header->count = row->count;
    header->columns = arena_allocate(&table->arena, row->count, sizeof *header->columns);
    for (size_t i = 0; i < row->count; i++)
        header->columns[i].title = row->cells[i];
}

/* A row taken as the header of one kind of sheet. */
struct header_trial {
    struct sheet_header header;
    size_t known, guessed;             /* fields */
    const struct sheet_field *missing; /* the first key that it lacks */
};

/* Beside a better column for the content, Title is the title that the content belongs to. */
static void offer_title(struct sheet_header *header, const struct sheet_field *title)
{
    for (size_t i = 0; i < header->count; i++) {
        struct sheet_column *column = &header->columns[i];
        if (!column->field && sheet_word_rank(column->title, "title titleid"))
            *column =
                (struct sheet_column){.title = column->title, .named = title, .is_guess = true};
    }
}

static struct header_trial try_kind(struct csv *table, struct sheet_header header,
                                    enum sheet_kind kind)
{
    struct header_trial trial = {.header = header};
    start_header(table, kind, &trial.header);
    for (size_t i = 0; i < trial.header.count; i++)
        sheet_field_match(kind, &trial.header.columns[i]);
    for (const struct sheet_field *field = trial.header.fields; field->name; field++) {
        if (strcmp(field->name, "title") == 0)
            offer_title(&trial.header, field);
        sheet_header_choose(&trial.header, field);
        const struct sheet_column *column = sheet_header_column(&trial.header, field->name);
        trial.known += column && !column->is_guess;
        trial.guessed += column && column->is_guess;
        if (!column && field->need == SHEET_KEY && !trial.missing)
            trial.missing = field;
    }
    return trial;
}

static const struct sheet_column *column_in(const struct header_trial *trial, const char *name)
{
    return sheet_header_column(&trial->header, name);
}

static bool is_titled(const struct sheet_column *column, const char *words)
{
    return column && sheet_word_rank(column->title, words);
}

/*
 * A sheet with node, content and rate is demand, whatever other columns it has. With a guess among
 * them, or a rate that is none, it may rather be a list of nodes or items with some statistics.
 */
static bool is_surely_demand(const struct header_trial *trials)
{
    const struct header_trial *demand = &trials[SHEET_DEMAND];
    if (demand->missing)
        return false;
    const struct sheet_column *rate = column_in(demand, "rate");
    const struct sheet_column *size = column_in(&trials[SHEET_ITEMS], "size");
    if (sheet_field_foreign_unit(rate->field, rate->unit) && size)
        return false;
    return !demand->guessed ||
           (!column_in(&trials[SHEET_NODES], "capacity") && (!size || is_titled(size, "bytes")) &&
            !is_titled(column_in(demand, "node"), "id"));
}

/* X and Y may also be a tile's place in a picture, or the ids of two contents. */
static bool has_degrees(const struct header_trial *nodes)
{
    const struct sheet_column *latitude = column_in(nodes, "latitude");
    return latitude && column_in(nodes, "longitude") && !is_titled(latitude, "y");
}

/* A register of masts may have an Asset and a Size too. */
static bool is_surely_nodes(const struct header_trial *trials)
{
    const struct header_trial *nodes = &trials[SHEET_NODES];
    return !nodes->missing && has_degrees(nodes) &&
           is_titled(column_in(&trials[SHEET_ITEMS], "content"), "asset assetid title group");
}

static size_t score_kind(const struct header_trial *trials, enum sheet_kind kind)
{
    const struct header_trial *trial = &trials[kind];
    if (trial->missing || trial->known + trial->guessed < 2)
        return SCORE_NONE;
    if (kind == SHEET_DEMAND)
        return is_surely_demand(trials) ? SCORE_SURELY_DEMAND + trial->known : SCORE_GUESSED;
    if (kind == SHEET_NODES && is_surely_nodes(trials))
        return SCORE_SURELY_NODES + trial->known;
    if (trial->known > 1 && !column_in(trial, trial->header.fields->name)->is_guess)
        return SCORE_KNOWN + trial->known;
    /* Demand that lacks a column is better refused than taken for something else. */
    return kind == SHEET_ITEMS && column_in(&trials[SHEET_DEMAND], "rate") ? SCORE_NONE
                                                                           : SCORE_GUESSED;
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
        if (sheet_field_match(SHEET_DEMAND, key) && !key->is_guess &&
            key->named->type == SHEET_ID && !sheet_word_rank(key->title, "id"))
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
    bool by_nodes = key.named == sheet_fields_of(SHEET_DEMAND);
    start_header(table, by_nodes ? SHEET_NODES_BY_CONTENTS : SHEET_CONTENTS_BY_NODES, header);
    key.field = key.named;
    header->columns[corner] = key;
    bool any = false;
    for (size_t i = 0; i < row->count; i++) {
        const char *title = row->cells[i];
        if (i == corner || !*title || sheet_is_total(title) || sheet_word_rank(title, REMARKS))
            continue;
        if (sheet_header_knows(title, false))
            return false;
        header->columns[i].field = &matrix_cell;
        memcpy(header->columns[i].unit, key.unit, sizeof key.unit);
        /* "Plays" may be a content's id, but hardly "Plays per day". */
        struct sheet_rate rate = sheet_rate_read(title);
        any = any || !rate.rank || !rate.has_period;
    }
    return any;
}

/* Whether guessed columns are surer than a matrix, whose ids can be any words. */
static bool outweighs_matrix(const struct csv *table, const struct header_trial *trials)
{
    const struct header_trial *nodes = &trials[SHEET_NODES];
    const struct header_trial *items = &trials[SHEET_ITEMS];
    const struct sheet_column *pair = column_in(nodes, "position");
    size_t next = nodes->header.row + 1;
    double degrees[2];
    if (pair && next < table->count &&
        !sheet_position_read_pair(
            csv_cell(&table->rows[next], (size_t)(pair - nodes->header.columns)), "", degrees))
        return true;
    if (column_in(nodes, "latitude") && column_in(nodes, "longitude"))
        return has_degrees(nodes) || !is_titled(column_in(nodes, "id"), "node");
    return !items->missing && column_in(items, "share") &&
           items->known + items->guessed == items->header.count;
}

static size_t match_row(struct csv *table, struct sheet_header *header)
{
    if (table->rows[header->row].count < 2)
        return SCORE_NONE;
    struct header_trial trials[SHEET_NODES + 1];
    for (enum sheet_kind kind = SHEET_DEMAND; kind <= SHEET_NODES; kind++)
        trials[kind] = try_kind(table, *header, kind);
    struct sheet_header matrix = *header;
    size_t best = SCORE_NONE;
    for (enum sheet_kind kind = SHEET_DEMAND; kind <= SHEET_NODES; kind++) {
        size_t score = score_kind(trials, kind);
        if (score > best) {
            best = score;
            *header = trials[kind].header;
        }
    }
    if (best > SCORE_GUESSED || outweighs_matrix(table, trials) || !match_matrix(table, &matrix))
        return best;
    *header = matrix;
    return SCORE_MATRIX;
}

/*
 * Finds the header: the first row that matches, unless the rows right after it match better. A
 * matrix's header, or a guessed one, gives way to a better row anywhere below.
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
        } else if (best > SCORE_GUESSED) {
            break;
        }
    }
    return best;
}

/* The row that comes closest to being a header, for a refusal to describe. */
struct near_miss {
    size_t fields, cells;
    struct error *error;
};

static void list_columns(const struct sheet_header *header, bool understood, struct buffer *out)
{
    size_t listed = 0;
    for (size_t i = 0; i < header->count && listed <= LISTED_COLUMNS; i++) {
        const struct sheet_column *column = &header->columns[i];
        if ((column->named != NULL) != understood || !*column->title)
            continue;
        buffer_add_text(out, listed ? ", " : "");
        if (listed++ == LISTED_COLUMNS)
            buffer_add_text(out, "and more");
        else
            buffer_add_format(out, "%s (%.40s)", sheet_header_letters(i).text, column->title);
    }
}

static const char *describe_need(const struct header_trial *trial)
{
    if (!trial->missing)
        return trial->header.kind == SHEET_NODES
                   ? "a second column, such as Capacity, or Latitude and Longitude"
                   : "a second column, such as Size";
    if (trial->missing->type == SHEET_RATE)
        return "a rate, with a title such as Rate, \"Plays per day\" or \"Views (last 28 days)\"";
    return strcmp(trial->missing->name, "content") == 0
               ? "a column titled Content or Title"
               : "a column that names each row's node, titled Node or Site";
}

static void describe_miss(const struct header_trial *trial, size_t line, struct error *error)
{
    struct buffer text = {0};
    if (trial->known + trial->guessed) {
        buffer_add_format(&text, "line %zu: this looks like a sheet of %s, with ", line,
                          sheet_kind_noun(trial->header.kind));
        list_columns(&trial->header, true, &text);
        buffer_add_format(&text, ", but it needs %s", describe_need(trial));
    } else {
        buffer_add_format(&text,
                          "no header in the first %d rows: a sheet needs columns such as ID and "
                          "Capacity (nodes); Content, Item and Size (items); or Node, Content and "
                          "Rate (demand). A matrix of demand has Node or Content in its corner",
                          SEARCHED_ROWS);
    }
    struct buffer others = {0};
    list_columns(&trial->header, false, &others);
    if (others.length)
        buffer_add_format(&text, ". Not understood in line %zu: %s", line, others.data);
    error_set(error, ERROR_INVALID, "%s", text.data);
    buffer_free(&others);
    buffer_free(&text);
}

static void find_near_miss(struct csv *table, struct near_miss *miss)
{
    for (size_t row = 0; row < table->count; row++) {
        size_t cells = table->rows[row].count;
        for (enum sheet_kind kind = SHEET_DEMAND; kind <= SHEET_NODES; kind++) {
            struct header_trial trial = try_kind(table, (struct sheet_header){.row = row}, kind);
            /* Only demand has a rate, while the other kinds share its ids. */
            size_t fields = trial.known + trial.guessed + (column_in(&trial, "rate") != NULL);
            bool is_wider = cells > miss->cells || (cells == miss->cells && !trial.missing);
            if (fields < miss->fields || (fields == miss->fields && !is_wider))
                continue;
            miss->fields = fields;
            miss->cells = cells;
            describe_miss(&trial, table->rows[row].line, miss->error);
        }
    }
}

static bool refuse_headless(struct text text, const char *separators, struct error *error)
{
    struct near_miss miss = {.error = error};
    describe_miss(&(struct header_trial){0}, 0, error);
    for (const char *next = separators; *next; next++) {
        struct csv start = {0};
        struct error ignored;
        if (memchr(text.data, *next, text.length) || !next[1])
            (void)csv_read(text, *next, SEARCHED_ROWS, &start, &ignored);
        find_near_miss(&start, &miss);
        csv_free(&start);
    }
    return false;
}

/* OpenCelliD's downloads by country have no header, so they get that of its whole database. */
static void add_cell_header(struct csv *table)
{
    static const char *const titles[] = {
        "radio", "mcc",   "net",     "area",       "cell",    "unit",    "lon",
        "lat",   "range", "samples", "changeable", "created", "updated", "averageSignal"};
    if (!table->count || table->rows->count != ARRAY_LENGTH(titles) ||
        !sheet_word_rank(table->rows->cells[0], "gsm umts lte nr cdma nbiot") ||
        strspn(table->rows->cells[1], "0123456789") != 3)
        return;
    struct csv_row row = {.count = ARRAY_LENGTH(titles), .line = table->rows->line};
    row.cells = arena_allocate(&table->arena, row.count, sizeof *row.cells);
    memcpy(row.cells, titles, sizeof titles);
    table->rows = memory_reserve(table->rows, &table->capacity, table->count + 1, sizeof row);
    memmove(table->rows + 1, table->rows, table->count++ * sizeof row);
    table->rows[0] = row;
}

/* A second row of the header has no ids, and words such as "GB" where numbers would be. */
static bool holds_units(const struct csv_row *row, const struct sheet_header *header)
{
    bool any = false;
    for (size_t i = 0; i < header->count; i++) {
        const struct sheet_column *column = &header->columns[i];
        const char *cell = csv_cell(row, i);
        if (!column->field || !*cell || (column->is_guess && column->field->need != SHEET_KEY))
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
        if ((column->field || column->named) && *unit)
            (void)snprintf(column->unit, sizeof column->unit, "%.*s", (int)strcspn(unit, ")]"),
                           unit);
    }
}

bool sheet_header_find(struct text text, struct csv *table, struct sheet_header *header,
                       struct error *error)
{
    const char declared[] = {csv_declared_separator(text), '\0'};
    const char *separators = *declared ? declared : "\t;,|";
    size_t best = SCORE_NONE;
    for (const char *next = separators; *next; next++) {
        if (!memchr(text.data, *next, text.length))
            continue;
        struct csv start = {0};
        struct sheet_header trial = {.separator = *next};
        /*
         * A wrong separator can cause errors about quotes. The full read below reports real ones.
         */
        (void)csv_read(text, *next, SEARCHED_ROWS, &start, error);
        add_cell_header(&start);
        size_t score = match_table(&start, &trial);
        if (score > best) {
            best = score;
            *header = trial;
        }
        csv_free(&start);
    }
    if (!best)
        return refuse_headless(text, separators, error);
    if (!csv_read(text, header->separator, SIZE_MAX, table, error))
        return false;
    add_cell_header(table);
    match_row(table, header);
    read_units(table, header);
    return true;
}
