/*
 * Sizes and durations as people write them. A parser returns NULL on success, or else a constant
 * phrase that names the cause, to follow the value's name: "must not be negative". Any thread.
 */
#ifndef GGAP_BASE_UNITS_H
#define GGAP_BASE_UNITS_H

#include <stddef.h>
#include <stdint.h>

#define UNITS_MAX_SIZE (INT64_C(1) << 53)

/* "4e9", "4 GB", "512MiB", "1.5 tb": exactly, from 0 to UNITS_MAX_SIZE. */
const char *units_parse_size(const char *text, int64_t *bytes);

/* "20ms", "1.5 s", "2m", "1h", "1d"; a bare number is seconds. */
const char *units_parse_duration(const char *text, double *seconds);

/* A plain decimal number that is not negative: "0.01", "1e-3". */
const char *units_parse_number(const char *text, double *number);

/* The same with either sign. */
const char *units_parse_signed(const char *text, double *number);

/* Just 1 to `most_digits` digits, which is at most 18. Returns their value, or else -1. */
int64_t units_read_digits(const char *text, size_t most_digits);

/* Of two counts that are not negative. It stops at INT64_MAX, which a sum over nodes may pass. */
static inline int64_t units_add_bytes(int64_t sum, int64_t bytes)
{
    return bytes > INT64_MAX - sum ? INT64_MAX : sum + bytes;
}

/* Returned by value, so that units_format_size(n).text can be an argument of printf(). */
struct units_text {
    char text[24];
};

/* Three significant digits in decimal units: "512 B", "4.2 MB", "64 GB". */
struct units_text units_format_size(int64_t bytes);

#endif
