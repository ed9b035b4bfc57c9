/* The words and periods of rates: "Plays", "Views per month", "/day", "last 28 days". Any thread.
 */
#ifndef GGAP_IMPORT_SHEET_RATE_H
#define GGAP_IMPORT_SHEET_RATE_H

#include "import/sheet/csv.h"

struct sheet_rate {
    double hours; /* that a value spans, 1 without a period; 0 if the text is not understood */
    size_t rank;  /* of what it counts, from 1, where requests beat viewers; 0 if it does not say */
    bool has_period;
    bool is_simple; /* no more than "requests per day", up to a week */
};

/* Reads a title or a unit. */
struct sheet_rate sheet_rate_read(const char *text);

/*
 * The period that the rows above a header give their report, in hours, or 0: two dates, or words
 * such as "last 28 days". `is_export` tells that they are dates in comments, as tools write them.
 */
double sheet_rate_find_period(const struct csv_row *rows, size_t count, bool *is_export);

#endif
