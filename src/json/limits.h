/*
 * Refuses JSON whose tree would be too large, by one pass over its text that allocates nothing.
 * jansson takes 230 bytes for the two of an empty object, so a limit on bytes is not enough.
 */
#ifndef GGAP_JSON_LIMITS_H
#define GGAP_JSON_LIMITS_H

#include "base/text.h"

/* A document may have this many values of any kind for each object that it may have. */
#define JSON_VALUES_PER_OBJECT 3

struct json_limits {
    unsigned nesting;
    unsigned objects; /* lists count too */
};

/* Takes any text; whether it is JSON is for the parser to say. Any thread. */
bool json_limits_check(struct text text, struct json_limits limits, struct error *error);

#endif
