/* The durable list of the files that the agent created, in SQLite. One thread at a time. */
#ifndef GGAP_AGENT_INDEX_H
#define GGAP_AGENT_INDEX_H

#include "agent/disk.h"

struct index_row {
    const char *key, *path, *url, *sha256;
    struct disk_stamp stamp;
};

struct index;
typedef void index_visitor(const struct index_row *row, void *argument);

/* Lends each stored row to `visit`. NULL on error. */
struct index *index_open(const char *directory, index_visitor *visit, void *argument,
                         struct error *error);
/* Accepts NULL. */
void index_close(struct index *index);

/* On disk when it returns true. */
bool index_put(struct index *index, const struct index_row *row, struct error *error);

/* Written with the next put or flush. If lost, it leaves a harmless row without a file. */
void index_remove(struct index *index, const char *key);
void index_flush(struct index *index);

#endif
