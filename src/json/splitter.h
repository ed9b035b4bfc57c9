/*
 * Takes a JSON object apart as its bytes arrive, so that the whole text is never in memory. Each
 * element of an array that is a member of the object is handed over by itself, as text. The rest is
 * the outline: the object with those arrays empty. One thread.
 */
#ifndef GGAP_JSON_SPLITTER_H
#define GGAP_JSON_SPLITTER_H

#include <jansson.h>

#include "base/text.h"

struct json_splitter {
    /* Set these three; the rest starts as zero. `key` is as written, with any escapes. */
    bool (*take)(const char *key, struct text element, void *context, struct error *error);
    void *context;
    size_t limit; /* bytes of one element, and of the outline */

    struct buffer outline, key, element;
    size_t depth, index;
    bool in_array, in_string, escaped;
};

/* After a failure, only free it. */
bool json_splitter_feed(struct json_splitter *splitter, struct text bytes, struct error *error);
/* The outline, for the caller to release. NULL on error. */
json_t *json_splitter_finish(const struct json_splitter *splitter, struct error *error);
void json_splitter_free(struct json_splitter *splitter);

#endif
