/* From an item's url to its place in the directory. Any thread. */
#ifndef GGAP_AGENT_FILL_LOCATION_H
#define GGAP_AGENT_FILL_LOCATION_H

#include <stdbool.h>
#include <stdint.h>

#include "base/arena.h"
#include "base/text.h"

/* The folder of the agent's own state. No url leads into it. */
#define LOCATION_STATE ".ggap"

struct location {
    const char *url;    /* absolute */
    const char *target; /* its path, still encoded: what a neighbour is asked for */
    const char *path;   /* below the directory; no step of it is empty, "." or ".." */
    const char *query;  /* with its "?", or empty */
    bool ranged;
    int64_t first, last; /* given by the caller, if ranged */
};

/*
 * Fills in the texts, in memory of `arena`. `origin` may be NULL. Returns NULL, or a constant
 * reason why the item cannot be stored.
 */
const char *location_resolve(struct location *location, const char *url, const char *origin,
                             struct arena *arena);

/* The part of a resolved url that `query` has. */
const char *location_find_query(const char *url);

/* Takes the folders of a range off the start of a `path`, and returns "0-999" or nothing. */
struct text location_split_range(const char **path);

struct location_digest {
    char text[33];
};

/* A name for any text. */
struct location_digest location_digest(const char *text);

/*
 * Where a file is kept: at `path`, unless urls with other hosts or queries have that path too. Then
 * `variant` is its url, and it is where no web server takes it for `path`. The caller frees it.
 */
char *location_format_place(const char *path, const char *variant);
/* The same, by the variant's digest, which may be empty. */
char *location_join_place(const char *path, struct text digest);

#endif
