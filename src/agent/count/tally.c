/* Keeps a tally within its bounds, and gives it the form of a report. */
#include "agent/count/tally.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "model/traffic.h"

/* Far more than any node has. Only a damaged log names them. */
#define MOST_SOURCES 1024

static void bound_paths(struct tally *tally, struct random *random)
{
    while (tally->paths.size > TALLY_MOST_SIZE)
        byte_counts_halve(&tally->paths, random);
}

static void add_served(struct tally *tally, const char *source, double bytes)
{
    bool has_room = tally->served.map.count < MOST_SOURCES || strcmp(source, TALLY_LOCAL) == 0 ||
                    lookup_find(&tally->served.lookup, source) != LOOKUP_ABSENT;
    byte_counts_add(&tally->served, has_room ? source : TALLY_ORIGIN, bytes);
}

void tally_add_request(struct tally *tally, const char *url, const char *source, double bytes,
                       struct random *random)
{
    byte_counts_add(&tally->paths, url, bytes);
    add_served(tally, source, bytes);
    bound_paths(tally, random);
}

void tally_merge(struct tally *tally, struct tally *next, struct random *random)
{
    tally->end = next->end;
    byte_counts_add_all(&tally->paths, &next->paths);
    byte_counts_add_all(&tally->filled, &next->filled);
    for (size_t i = 0; i < next->served.map.count; i++)
        add_served(tally, next->served.map.entries[i].id, next->served.map.entries[i].value);
    tally_clear(next);
    bound_paths(tally, random);
}

void tally_clear(struct tally *tally)
{
    byte_counts_clear(&tally->paths);
    byte_counts_clear(&tally->served);
    byte_counts_clear(&tally->filled);
}

/* Returns the neighbours, for the caller to free. */
static struct id_map split_sources(const struct byte_counts *sources, double *local, double *origin)
{
    struct id_map neighbors = {.entries =
                                   memory_allocate(sources->map.count, sizeof(struct id_value))};
    for (size_t i = 0; i < sources->map.count; i++) {
        const struct id_value *source = &sources->map.entries[i];
        if (strcmp(source->id, TALLY_LOCAL) == 0)
            *local = source->value;
        else if (strcmp(source->id, TALLY_ORIGIN) == 0)
            *origin = source->value;
        else if (source->value > 0)
            neighbors.entries[neighbors.count++] = *source;
    }
    return neighbors;
}

static double round_time(double time)
{
    return fmax(0, floor(time * 1000) / 1000);
}

void tally_write(const struct tally *tally, const char *node, double offset, struct buffer *out)
{
    struct traffic_report report = {.node = node,
                                    .start = round_time(tally->start + offset),
                                    .end = round_time(tally->end + offset),
                                    .paths = tally->paths.map};
    report.neighbors = split_sources(&tally->served, &report.served.local, &report.served.origin);
    report.served.neighbor = traffic_sum(&report.neighbors);
    report.filled.neighbors = split_sources(&tally->filled, &(double){0}, &report.filled.origin);
    buffer_add_text(out, "{\"reports\":[");
    traffic_write_report(&report, out);
    buffer_add_text(out, "]}");
    free(report.neighbors.entries);
    free(report.filled.neighbors.entries);
}
