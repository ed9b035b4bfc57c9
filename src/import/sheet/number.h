/* Numbers as spreadsheets show them: "1,5", "1.234,5", "1 500", "1'500". Any thread. */
#ifndef GGAP_IMPORT_SHEET_NUMBER_H
#define GGAP_IMPORT_SHEET_NUMBER_H

#include "base/buffer.h"

/* Bits, so that the evidence of many cells adds up. */
enum sheet_decimal {
    SHEET_DECIMAL_UNKNOWN = 0,
    SHEET_DECIMAL_POINT = 1,
    SHEET_DECIMAL_COMMA = 2,
};

/* The decimal mark that this cell proves: a comma for "1,5" and "1.500.000", none for "1,500". */
unsigned sheet_number_evidence(const char *cell);

/*
 * Appends the number that starts a cell in plain form, and points `unit` at what follows it.
 * `evidence` settles "1,500" if it names one mark. Returns NULL, or a phrase as base/units.h does.
 */
const char *sheet_number_read(const char *cell, unsigned evidence, struct buffer *plain,
                              const char **unit);

/* The same, to its value. */
const char *sheet_number_read_value(const char *cell, unsigned evidence, double *number,
                                    const char **unit);

/* For values below 1,000, where a point or a comma can only be the decimal mark. */
const char *sheet_number_read_small(const char *cell, double *number, const char **unit);

#endif
