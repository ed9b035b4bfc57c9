/*
 * Reads a table of routes, or a delta, as its bytes arrive. It ignores members that it does not
 * know. One thread.
 */
#ifndef GGAP_MODEL_ROUTE_READER_H
#define GGAP_MODEL_ROUTE_READER_H

#include "model/route_table.h"
#include "json/splitter.h"

#define ROUTE_READER_MAX_TAG 127

/* A table and the tag that names it. Zeroed, it is none. */
struct route_edition {
    const struct route_table *table;
    char tag[ROUTE_READER_MAX_TAG + 1];
};

/* Private. It must not move once it has started. */
struct route_reader {
    const struct route_edition *held;
    struct json_splitter splitter;
    struct tree definitions, nodes, entries;
    bool has_failed;
    struct error error;
};

/* Borrows the edition that a delta would build on. */
void route_reader_start(struct route_reader *reader, const struct route_edition *held);
void route_reader_feed(struct route_reader *reader, struct text bytes);
/*
 * Gives the new edition, whose table the caller releases. Refuses the routes of another node, and a
 * delta from another tag.
 */
bool route_reader_finish(struct route_reader *reader, const char *node, struct route_edition *read,
                         struct error *error);
/* Accepts a zeroed reader. */
void route_reader_clear(struct route_reader *reader);

#endif
