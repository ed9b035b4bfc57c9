/*
 * The operator's headers for requests to origins. They may be secret, so no message quotes one.
 * One thread adds them; after that, any thread may look them up.
 */
#ifndef GGAP_AGENT_ORIGIN_HEADERS_H
#define GGAP_AGENT_ORIGIN_HEADERS_H

#include "base/error.h"

#define ORIGIN_HEADERS_MOST 32 /* for one origin */

struct origin_headers;

struct origin_headers *origin_headers_create(void);
void origin_headers_free(struct origin_headers *headers);

/* Adds "Name: value", for every origin. */
bool origin_headers_add(struct origin_headers *headers, const char *line, struct error *error);
/* Adds a file of such lines. A line with an origin's URL limits those after it to that origin. */
bool origin_headers_read(struct origin_headers *headers, const char *path, struct error *error);

struct origin_lines {
    const char *lines[2 * ORIGIN_HEADERS_MOST + 1]; /* "Name: value", then NULL; borrowed */
    bool is_named;                                  /* a file names this very origin */
};

/*
 * The lines for an absolute URL: those for its scheme, host and port, and those for every origin
 * that have other names. `headers` may be NULL.
 */
struct origin_lines origin_headers_find(const struct origin_headers *headers, const char *url);

/* Whether one of the lines sets the header with this name, in any case. */
bool origin_headers_include(const struct origin_lines *found, const char *name);

#endif
