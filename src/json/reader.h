/*
 * Reads a large JSON document piece by piece. A jansson tree takes 5 to 77 times the size of its
 * text, so the outer objects and arrays are walked here and jansson gets one value at a time.
 * Repeated keys are refused everywhere. Any thread.
 */
#ifndef GGAP_JSON_READER_H
#define GGAP_JSON_READER_H

#include <jansson.h>

#include "base/text.h"

struct json_reader {
    struct text text;
    size_t position;
    struct error *error;
};

/* Decodes the input, has `read` consume its one value and refuses anything after that. */
bool json_reader_run(const char *bytes, size_t length,
                     bool (*read)(struct json_reader *reader, void *context), void *context,
                     struct error *error);

/* A small document, whole, for the caller to release. NULL on error. */
json_t *json_reader_load(const char *bytes, size_t length, struct error *error);

/* Each of the rest consumes the next value, and adds its keys and indices to an error's pointer. */

/* For the caller to release. NULL on error. */
json_t *json_reader_value(struct json_reader *reader);
/* `member` must consume the member's value. */
bool json_reader_object(struct json_reader *reader,
                        bool (*member)(struct json_reader *reader, const char *key, void *context),
                        void *context);
/* `element` borrows each element in turn. null counts as an empty array. */
bool json_reader_array(struct json_reader *reader,
                       bool (*element)(const json_t *json, void *context, struct error *error),
                       void *context);

#endif
