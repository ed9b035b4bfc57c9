/* Parses, writes and fingerprints traffic reports. */
#include "model/traffic.h"

#include <math.h>
#include <string.h>

#include "base/fingerprint.h"
#include "base/memory.h"
#include "base/units.h"
#include "json/reader.h"
#include "json/value.h"
#include "json/write.h"

/* As seconds this is the year 5138, and as milliseconds 1973. */
#define LEAST_MILLISECONDS 1e11

typedef bool key_check(const char *key, struct error *error);

struct traffic_reading {
    struct traffic_batch *batch;
    double now;
};

static bool is_absent(const json_t *json)
{
    return !json || json_is_null(json);
}

/* `allowed` is a list of names with ", " between them. */
static bool lists_name(const char *allowed, const char *name)
{
    for (const char *at = allowed; *at; at += strspn(at, ", ")) {
        size_t length = strcspn(at, ",");
        if (strlen(name) == length && memcmp(at, name, length) == 0)
            return true;
        at += length;
    }
    return false;
}

static bool check_fields(const json_t *json, const char *allowed, struct error *error)
{
    if (!json_is_object(json))
        return json_value_refuse(json, error, "an object with %s", allowed);
    const char *key = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, key, member) {
        if (!lists_name(allowed, key)) {
            error_set(error, ERROR_INVALID, "unknown field; allowed here: %s", allowed);
            return error_in_key(error, key);
        }
    }
    return true;
}

/* A sender that scales up a sample of its requests has fractions, so they are rounded. */
static bool read_bytes(const json_t *json, double *bytes, struct error *error)
{
    double real = json_real_value(json);
    if (real > 0 && real <= (double)UNITS_MAX_SIZE) {
        *bytes = round(real);
        return true;
    }
    int64_t size = 0;
    if (!json_value_size(json, 0, &size, error))
        return false;
    *bytes = (double)size;
    return true;
}

static bool read_count(const json_t *parent, const char *name, double *bytes, struct error *error)
{
    const json_t *json = json_object_get(parent, name);
    return is_absent(json) || read_bytes(json, bytes, error) || error_in_key(error, name);
}

static bool check_path(const char *path, struct error *error)
{
    return *path || error_set(error, ERROR_INVALID, "a path must not be empty");
}

static bool read_entries(const json_t *json, key_check *check, struct arena *arena,
                         struct id_map *map, struct error *error)
{
    if (!json_is_object(json))
        return json_value_refuse(json, error, "an object whose values are bytes");
    map->entries = arena_allocate(arena, json_object_size(json), sizeof *map->entries);
    const char *key = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, key, member) {
        double bytes = 0;
        if (!check(key, error) || !read_bytes(member, &bytes, error))
            return error_in_key(error, key);
        if (bytes > 0)
            map->entries[map->count++] = (struct id_value){arena_copy_text(arena, key), bytes};
    }
    qsort(map->entries, map->count, sizeof *map->entries, id_compare);
    return true;
}

static bool read_map(const json_t *parent, const char *name, key_check *check, struct arena *arena,
                     struct id_map *map, struct error *error)
{
    const json_t *json = json_object_get(parent, name);
    return is_absent(json) || read_entries(json, check, arena, map, error) ||
           error_in_key(error, name);
}

static bool read_time(const json_t *json, double now, double *time, struct error *error)
{
    if (!json_value_number(json, 0, JSON_VALUE_MAX_NUMBER, time, error))
        return json_value_refuse(json, error, "a number of seconds since 1970");
    if (*time <= now + TRAFFIC_CLOCK_TOLERANCE)
        return true;
    return error_set(error, ERROR_INVALID,
                     "is in the future, %.0f seconds ahead of the daemon's clock; %s", *time - now,
                     *time >= LEAST_MILLISECONDS ? "give seconds since 1970, not milliseconds"
                                                 : "check the sender's clock and time zone");
}

static bool read_times(const json_t *json, double now, struct traffic_report *report,
                       struct error *error)
{
    if (!read_time(json_object_get(json, "end"), now, &report->end, error))
        return error_in_key(error, "end");
    if (!read_time(json_object_get(json, "start"), now, &report->start, error))
        return error_in_key(error, "start");
    if (report->start <= report->end)
        return true;
    error_set(error, ERROR_INVALID, "must not be before start");
    return error_in_key(error, "end");
}

static bool read_served(const json_t *json, struct traffic_report *report, struct error *error)
{
    return is_absent(json) || (check_fields(json, "local, neighbor, origin", error) &&
                               read_count(json, "local", &report->served.local, error) &&
                               read_count(json, "neighbor", &report->served.neighbor, error) &&
                               read_count(json, "origin", &report->served.origin, error));
}

static bool read_filled(const json_t *json, struct arena *arena, struct traffic_report *report,
                        struct error *error)
{
    return is_absent(json) ||
           (check_fields(json, "origin, neighbors", error) &&
            read_count(json, "origin", &report->filled.origin, error) &&
            read_map(json, "neighbors", id_check_node, arena, &report->filled.neighbors, error));
}

static bool check_neighbors(const struct traffic_report *report, struct error *error)
{
    double named = traffic_sum(&report->neighbors);
    if (named <= report->served.neighbor)
        return true;
    error_set(error, ERROR_INVALID, "add up to %.0f bytes, but served.neighbor is only %.0f", named,
              report->served.neighbor);
    return error_in_key(error, "neighbors");
}

static bool read_counts(const json_t *json, struct arena *arena, struct traffic_report *report,
                        struct error *error)
{
    if (!read_served(json_object_get(json, "served"), report, error))
        return error_in_key(error, "served");
    if (!read_filled(json_object_get(json, "filled"), arena, report, error))
        return error_in_key(error, "filled");
    return read_map(json, "asked", id_check, arena, &report->asked, error) &&
           read_map(json, "paths", check_path, arena, &report->paths, error) &&
           read_map(json, "neighbors", id_check_node, arena, &report->neighbors, error) &&
           check_neighbors(report, error);
}

static bool read_report(const json_t *json, void *context, struct error *error)
{
    const struct traffic_reading *reading = context;
    struct traffic_batch *batch = reading->batch;
    if (!check_fields(json, "node, start, end, asked, paths, served, neighbors, filled", error))
        return false;
    char node[ID_MAX_LENGTH + 1];
    if (!id_read(json_object_get(json, "node"), node, error) || !id_check_node(node, error))
        return error_in_key(error, "node");
    struct traffic_report report = {.node = arena_copy_text(&batch->arena, node)};
    if (!read_times(json, reading->now, &report, error) ||
        !read_counts(json, &batch->arena, &report, error))
        return false;
    batch->reports =
        memory_reserve(batch->reports, &batch->reserved, batch->count + 1, sizeof report);
    batch->reports[batch->count++] = report;
    return true;
}

static bool read_member(struct json_reader *reader, const char *key, void *context)
{
    if (strcmp(key, "reports") == 0)
        return json_reader_array(reader, read_report, context);
    return error_set(reader->error, ERROR_INVALID,
                     "unknown field; allowed here: reports, a list, even of one report");
}

static bool read_batch(struct json_reader *reader, void *context)
{
    return json_reader_object(reader, read_member, context);
}

bool traffic_parse(const char *bytes, size_t length, double now, struct traffic_batch *batch,
                   struct error *error)
{
    *batch = (struct traffic_batch){0};
    return json_reader_run(bytes, length, read_batch, &(struct traffic_reading){batch, now}, error);
}

void traffic_clear(struct traffic_batch *batch)
{
    free(batch->reports);
    arena_free(&batch->arena);
    *batch = (struct traffic_batch){0};
}

static void write_number(const char *name, double value, struct buffer *out)
{
    json_write_key(out, name);
    json_write_number(out, value);
}

static void write_map(const char *name, const struct id_map *map, struct buffer *out)
{
    if (!map->count)
        return;
    json_write_key(out, name);
    id_map_write(map, out);
}

void traffic_write_report(const struct traffic_report *report, struct buffer *out)
{
    json_write_raw(out, "{");
    json_write_if_given(out, "node", report->node);
    write_number("start", report->start, out);
    write_number("end", report->end, out);
    write_map("asked", &report->asked, out);
    write_map("paths", &report->paths, out);
    if (report->served.local + report->served.neighbor + report->served.origin > 0) {
        json_write_raw(out, "\"served\":{");
        write_number("local", report->served.local, out);
        write_number("neighbor", report->served.neighbor, out);
        write_number("origin", report->served.origin, out);
        buffer_add_char(out, '}');
    }
    write_map("neighbors", &report->neighbors, out);
    if (report->filled.origin > 0 || report->filled.neighbors.count) {
        json_write_raw(out, "\"filled\":{");
        write_number("origin", report->filled.origin, out);
        write_map("neighbors", &report->filled.neighbors, out);
        buffer_add_char(out, '}');
    }
    buffer_add_char(out, '}');
}

void traffic_add_path(struct buffer *out, struct text target)
{
    for (size_t at = 0; at < target.length;) {
        size_t length = text_character_length(target.data + at, target.length - at);
        if (length && !text_is_control(target.data + at)) {
            buffer_add(out, target.data + at, length);
            at += length;
        } else {
            buffer_add_format(out, "%%%02X", (unsigned char)target.data[at++]);
        }
    }
}

static uint64_t add_real(uint64_t hash, double value)
{
    uint64_t bits = 0;
    memcpy(&bits, &value, sizeof bits);
    return fingerprint_add_number(hash, bits);
}

static uint64_t add_map(uint64_t hash, const struct id_map *map)
{
    hash = fingerprint_add_number(hash, map->count);
    for (size_t i = 0; i < map->count; i++)
        hash = add_real(fingerprint_add_text(hash, map->entries[i].id), map->entries[i].value);
    return hash;
}

uint64_t traffic_fingerprint(const struct traffic_report *report)
{
    const double numbers[] = {report->start,         report->end,
                              report->served.local,  report->served.neighbor,
                              report->served.origin, report->filled.origin};
    uint64_t hash = FINGERPRINT_EMPTY;
    for (size_t i = 0; i < ARRAY_LENGTH(numbers); i++)
        hash = add_real(hash, numbers[i]);
    hash = add_map(add_map(hash, &report->asked), &report->paths);
    hash = add_map(add_map(hash, &report->neighbors), &report->filled.neighbors);
    return fingerprint_spread(hash);
}

double traffic_sum(const struct id_map *map)
{
    double sum = 0;
    for (size_t i = 0; i < map->count; i++)
        sum += map->entries[i].value;
    return sum;
}

double traffic_sum_asked(const struct traffic_report *report)
{
    return fmax(traffic_sum(&report->asked) + traffic_sum(&report->paths),
                report->served.local + report->served.neighbor + report->served.origin);
}
