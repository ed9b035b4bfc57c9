/* What a sheet and its columns can hold, and what a column's title says of that. Any thread. */
#ifndef GGAP_IMPORT_SHEET_FIELDS_H
#define GGAP_IMPORT_SHEET_FIELDS_H

#include <stdbool.h>
#include <stddef.h>

/* Titles of map axes, which hold degrees in some sheets and metres in others. */
#define SHEET_GRID_NORTH "y pointy ycoord ycoordinate northing"
#define SHEET_GRID_EAST "x pointx xcoord xcoordinate easting"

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
    SHEET_FILL_MODE,
    SHEET_ID_LIST,
    SHEET_REACH_LIST,
    SHEET_POSITION,
    SHEET_RANGE,
    /* The parts of a latitude or longitude that has several columns. */
    SHEET_SIXTIETHS,
    SHEET_NORTH_OR_SOUTH,
    SHEET_EAST_OR_WEST,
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
    const char *guesses; /* the same, for titles that often mean something else */
};

/*
 * A guess gives way to any other column for its field, hardly counts in deciding what a sheet is,
 * and is left out if its cells do not fit. So a new title changes no sheet that was read without
 * it.
 */
struct sheet_column {
    const char *title;
    const struct sheet_field *named; /* by the title, or NULL */
    const struct sheet_field *field; /* the same, or NULL if the column is left out */
    size_t rank;                     /* among the columns that name one field; the lowest is best */
    bool is_guess;
    char unit[40];     /* from the title: "GB" */
    double hours;      /* that a rate without a unit spans; 0 if that is not stated */
    unsigned evidence; /* enum sheet_decimal bits; the caller sets them */
};

/* Up to one without a name. A matrix has those of demand. */
const struct sheet_field *sheet_fields_of(enum sheet_kind kind);
/* NULL if there is none, or the name is NULL. */
const struct sheet_field *sheet_field_find(enum sheet_kind kind, const char *name);
/* "nodes", "items" or "demand". */
const char *sheet_kind_noun(enum sheet_kind kind);

/* Sets all that follows from the column's title, except `field`. False if it names none. */
bool sheet_field_match(enum sheet_kind kind, struct sheet_column *column);

/* What a unit measures if that is plainly not this field, such as "a data rate"; or NULL. */
const char *sheet_field_foreign_unit(const struct sheet_field *field, const char *unit);

static inline bool sheet_field_is_part(const struct sheet_field *field)
{
    return field->type >= SHEET_SIXTIETHS && field->type <= SHEET_EAST_OR_WEST;
}

#endif
