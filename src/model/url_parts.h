/* A URL or path, in the form in which two spellings of one file compare equal. Any thread. */
#ifndef GGAP_MODEL_URL_PARTS_H
#define GGAP_MODEL_URL_PARTS_H

#include "base/text.h"
#include "json/value.h"

/* `host` and `query` point into the text that was split, and are empty if it has none. */
struct url_parts {
    struct text host; /* with its port, unless that is the scheme's own */
    struct text query;
    size_t path_length;
    char path[JSON_VALUE_LONGEST_URL + 2]; /* from a slash; decoded, without "//", "." and ".." */
};

/* Takes any text. A longer path than an item may have is cut. */
void url_parts_split(const char *url, struct url_parts *parts);

bool url_parts_same_host(struct text one, struct text other);

/*
 * Whether a request is for a file: the same path, the same host if both name one, and each
 * parameter of the file's query. The request may have more, such as a token or telemetry.
 */
bool url_parts_match(const struct url_parts *request, const struct url_parts *file);

#endif
