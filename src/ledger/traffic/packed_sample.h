/*
 * A sample that awaits its zone's next renewal, in about 15 bytes a count. Reference-counted and
 * immutable: any thread.
 */
#ifndef GGAP_LEDGER_TRAFFIC_PACKED_SAMPLE_H
#define GGAP_LEDGER_TRAFFIC_PACKED_SAMPLE_H

#include "ledger/zone_forecast.h"

struct packed_sample {
    struct refcount refcount;
    const char *node;
    double start, end;
    bool has_left;
    size_t count, size;
    char bytes[]; /* `size` of them, and then the node's id */
};

/* Smallest if the counts are sorted. Their numbers are rounded, and cut to 2^53. */
const struct packed_sample *packed_sample_create(const struct traffic_sample *sample);
/* Its counts are in memory of `arena`, and its node is borrowed. */
struct traffic_sample packed_sample_unpack(const struct packed_sample *packed, struct arena *arena);

/* One JSON value. Loading gives NULL if it is damaged. */
void packed_sample_save(const struct packed_sample *packed, struct buffer *out);
const struct packed_sample *packed_sample_load(const json_t *json);

#endif
