/*
 * An instance as a mixed integer program, in no solver's format: maximise the columns' utility,
 * each column from 0 to 1. The builder owns it; any thread.
 */
#ifndef GGAP_SOLVER_EXACT_PROGRAM_H
#define GGAP_SOLVER_EXACT_PROGRAM_H

#include "solver/instance.h"

enum column_kind {
    COLUMN_CHOSEN, /* binary: the content is placed */
    COLUMN_COPY,   /* binary: the item has a copy on the node */
    COLUMN_SERVED, /* that copy serves one asker, or earns the item's own utility */
};

/* A content's column is followed by its items', and an item's copies by what they serve. */
struct program_column {
    enum column_kind kind;
    uint32_t content, item, node;
    uint32_t client, copy; /* for COLUMN_SERVED: a number of its own, and the copy's column */
    double utility;
};

struct program_term {
    uint32_t column;
    double factor;
};

/* The sum of its terms is `limit`, or at most that. */
struct program_row {
    struct span terms;
    bool is_equation;
    double limit;
};

struct program {
    struct program_column *columns;
    struct program_row *rows;
    struct program_term *terms;
    uint32_t column_count, row_count, term_count;
    size_t columns_reserved, rows_reserved, terms_reserved;
};

/* Pins and needs are left to the caller. NULL if it would have more than `most_columns`. */
struct program *program_create(const struct instance *instance, uint32_t most_columns);
void program_free(struct program *program);

#endif
