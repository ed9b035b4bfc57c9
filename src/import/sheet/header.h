/* Finds a sheet's separator and header, and what the sheet and each column hold. Any thread. */
#ifndef GGAP_IMPORT_SHEET_SHEET_HEADER_H
#define GGAP_IMPORT_SHEET_SHEET_HEADER_H

#include "import/sheet/csv.h"

enum sheet_kind {
    SHEET_DEMAND,
    SHEET_ITEMS,
    SHEET_NODES,
    SHEET_NODES_BY_CONTENTS, /* a matrix of demand with a row for each node */
    SHEET_CONTENTS_BY_NODES,
};

enum sheet_type {
    SHEET_ID,
    SHEET_TEXT,
    SHEET_WORD, /* in any case */
    SHEET_FLAG,
    SHEET_ID_LIST,
    SHEET_REACH_LIST,
    SHEET_POSITION,
    SHEET_RANGE,
    /* The rest start with a number. */
    SHEET_SIZE,
    SHEET_DURATION,
    SHEET_RATE,
    SHEET_NUMBER,
    SHEET_WHOLE,
    SHEET_LATITUDE,
    SHEET_LONGITUDE,
};

enum sheet_need {
    SHEET_OPTIONAL,
    SHEET_FILLED, /* if the column is there, no cell is empty */
    SHEET_KEY,    /* the same, and the column is there */
};

struct sheet_field {
    const char *name; /* in an update, where it has one */
    enum sheet_type type;
    enum sheet_need need;
    const char *headers; /* as sheet_word_rank() takes them, the best first */
};

struct sheet_column {
    const struct sheet_field *field; /* NULL if the column is left out */
    const char *title;
    char unit[40];     /* from the title: "GB" */
    unsigned evidence; /* enum sheet_decimal bits; the caller sets them */
};

struct sheet_header {
    enum sheet_kind kind;
    const struct sheet_field *fields; /* that this kind may have, up to one without a name */
    char separator;
    size_t row, first_row; /* in the table: the titles, and what follows them and their units */
    struct sheet_column *columns; /* one for each cell of that row, in the table's arena */
    size_t count;
};

/* Reads the table with the separator that gives the best header. Free the table in every case. */
bool sheet_header_find(struct text text, struct csv *table, struct sheet_header *header,
                       struct error *error);

/* The column of a field, or NULL. */
const struct sheet_column *sheet_header_column(const struct sheet_header *header, const char *name);

/*
 * The position of a text in `words`, a list in lower case with spaces between. Case, spaces and
 * punctuation in the text are ignored. From 1; 0 if it is not there.
 */
size_t sheet_word_rank(const char *text, const char *words);

/* Whether a label is such as "Total" or "West subtotal". */
bool sheet_is_total(const char *label);

/* How many hours a rate's unit, such as "requests/day", spans; 0 if it is unknown. */
double sheet_rate_hours(const char *unit);

#endif
