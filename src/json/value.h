/*
 * Checked conversions of single JSON values. A failure sets ERROR_INVALID, with what is allowed
 * and what was given; a NULL value counts as missing. Any thread.
 */
#ifndef GGAP_JSON_VALUE_H
#define GGAP_JSON_VALUE_H

#include <jansson.h>
#include <stdint.h>

#include "base/error.h"

/* The most that a utility or a rate may be: far from where their sums would overflow. */
#define JSON_VALUE_MAX_NUMBER 1e15
#define JSON_VALUE_LONGEST_URL 8000

/* Sets "must be <allowed>, not <the value>" and returns false. */
bool json_value_refuse(const json_t *json, struct error *error, const char *allowed, ...)
    __attribute__((format(printf, 3, 4)));

/* Whether it is a whole number, be it written 4000, 4e3 or 4000.0. */
bool json_value_is_whole(const json_t *json, int64_t *value);

/* These three also take their value in quotes. */
bool json_value_flag(const json_t *json, bool *value, struct error *error);
bool json_value_number(const json_t *json, double least, double most, double *value,
                       struct error *error);
bool json_value_whole(const json_t *json, int64_t least, int64_t most, int64_t *value,
                      struct error *error);
/* Bytes, as a number or as text with a unit. */
bool json_value_size(const json_t *json, int64_t least, int64_t *bytes, struct error *error);
/* An HTTP(S) URL, or also a path if `relative`. */
bool json_value_url(const json_t *json, bool relative, struct error *error);

#endif
