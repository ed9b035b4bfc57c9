/*
 * The paths with the most bytes, in bounded memory, by the Space-Saving method of Metwally, Agrawal
 * and El Abbadi. Reference-counted and immutable: any thread.
 */
#ifndef GGAP_LEDGER_TRAFFIC_TOP_PATHS_H
#define GGAP_LEDGER_TRAFFIC_TOP_PATHS_H

#include "model/id.h"

#define TOP_PATHS_MOST 100

struct top_path {
    const char *path;
    double bytes;  /* since it entered the list */
    double missed; /* the most that it can have had before */
};

struct top_paths {
    struct refcount refcount;
    struct arena arena;
    double floor; /* the most that an unlisted path can have had */
    size_t count;
    struct top_path paths[]; /* by bytes + missed, largest first */
};

/* A new list. `last` may be NULL, and a path may be added more than once. */
const struct top_paths *top_paths_add(const struct top_paths *last, const struct top_path *added,
                                      size_t count);

/* One JSON value. Loading gives NULL if it is damaged. */
void top_paths_save(const struct top_paths *list, struct buffer *out);
const struct top_paths *top_paths_load(const json_t *json);

#endif
