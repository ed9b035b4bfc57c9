/* Writes a table of routes, or a delta. model/route_reader.h reads them. One thread. */
#ifndef GGAP_MODEL_ROUTE_WRITER_H
#define GGAP_MODEL_ROUTE_WRITER_H

#include "base/lookup.h"
#include "model/route_table.h"

/* Set `out`; the rest starts as zero. */
struct route_writer {
    struct buffer *out;
    struct buffer nodes, holders;
    struct lookup named;
};

/* `base` is NULL for a whole table. From now until the end, write definitions straight to `out`. */
void route_writer_start(struct route_writer *writer, const char *node, const char *tag,
                        const char *base, bool untrusted_serve_viewers);
/* Borrows the peers until the end. No holdings remove the content. */
void route_writer_add(struct route_writer *writer, const char *content,
                      const struct route_holding *holdings, size_t count);
void route_writer_finish(struct route_writer *writer);

/* All of that, for an agent's table. */
void route_writer_save(const struct route_table *table, const char *node, const char *tag,
                       struct buffer *out);

#endif
