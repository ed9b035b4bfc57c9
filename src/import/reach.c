/*
 * Finds the nodes that lie within a distance of each other. Nodes become points in space, sorted
 * into cubes as wide as the distance asked for, so each looks only at the cubes around its own.
 * Poles and the date line then need no special case.
 */
#include "import/reach.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"

#define EARTH_RADIUS 6371008.8
#define MAX_LINKS 5000000

struct point {
    int32_t key[4]; /* the zone, then the cube */
    double place[3];
    const char *id;
    json_t *neighbors;
};

struct position_grid {
    struct point *points;
    size_t count;
    double chord;  /* the straight distance that matches the one over the ground */
    json_t *reach; /* one value for every link */
};

static int compare_keys(const int32_t *left, const int32_t *right)
{
    for (size_t i = 0; i < 4; i++)
        if (left[i] != right[i])
            return left[i] < right[i] ? -1 : 1;
    return 0;
}

static int compare_points(const void *left, const void *right)
{
    const struct point *one = left;
    const struct point *other = right;
    int order = compare_keys(one->key, other->key);
    return order ? order : strcmp(one->id, other->id);
}

static void add_point(struct position_grid *grid, json_t *node, struct lookup *zones)
{
    const json_t *position = json_object_get(node, "position");
    double latitude = json_number_value(json_array_get(position, 0)) * M_PI / 180;
    double longitude = json_number_value(json_array_get(position, 1)) * M_PI / 180;
    const char *zone = json_string_value(json_object_get(node, "zone"));
    if (!json_object_get(node, "neighbors"))
        json_object_set_new(node, "neighbors", json_object());
    struct point *point = &grid->points[grid->count++];
    *point = (struct point){
        .key = {(int32_t)lookup_add(zones, zone ? zone : "default")},
        .place = {cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)},
        .id = json_string_value(json_object_get(node, "id")),
        .neighbors = json_object_get(node, "neighbors"),
    };
    for (size_t axis = 0; axis < 3; axis++) {
        point->place[axis] *= EARTH_RADIUS;
        point->key[axis + 1] = (int32_t)floor(point->place[axis] / fmax(grid->chord, 0.01));
    }
}

static bool fill_grid(struct position_grid *grid, json_t *nodes, struct error *error)
{
    struct lookup zones = {0};
    const char *first_missing = NULL;
    size_t missing = 0;
    const char *id = NULL;
    json_t *node = NULL;
    json_object_foreach (nodes, id, node) {
        bool only_demand = json_object_size(node) == 2 && json_object_get(node, "demand");
        if (json_object_get(node, "position"))
            add_point(grid, node, &zones);
        else if (!only_demand && !missing++)
            first_missing = id;
    }
    lookup_free(&zones);
    if (!grid->count)
        return error_set(error, ERROR_INVALID,
                         "--reach-within needs a sheet of nodes with Latitude and Longitude");
    if (missing)
        return error_set(error, ERROR_INVALID,
                         "--reach-within needs every node's Latitude and Longitude; they are "
                         "missing for %zu, starting with \"%s\"",
                         missing, first_missing);
    qsort(grid->points, grid->count, sizeof *grid->points, compare_points);
    return true;
}

static size_t first_from(const struct position_grid *grid, const int32_t *key)
{
    size_t low = 0;
    for (size_t high = grid->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (compare_keys(grid->points[middle].key, key) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool is_near(const struct position_grid *grid, const struct point *one,
                    const struct point *other)
{
    double square = 0;
    for (size_t axis = 0; axis < 3; axis++)
        square += (one->place[axis] - other->place[axis]) * (one->place[axis] - other->place[axis]);
    return square <= grid->chord * grid->chord;
}

/* Counts the point's neighbours, and with `link` records them. */
static size_t visit(const struct position_grid *grid, const struct point *point, bool link)
{
    size_t found = 0;
    for (int32_t step = 0; step < 9; step++) {
        int32_t key[] = {point->key[0], point->key[1] + step / 3 - 1, point->key[2] + step % 3 - 1,
                         point->key[3] - 1};
        size_t next = first_from(grid, key);
        key[3] += 2;
        for (; next < grid->count && compare_keys(grid->points[next].key, key) <= 0; next++) {
            const struct point *other = &grid->points[next];
            if (other == point || !is_near(grid, point, other))
                continue;
            found++;
            if (link && !json_object_get(point->neighbors, other->id))
                json_object_set(point->neighbors, other->id, grid->reach);
        }
    }
    return found;
}

bool reach_derive(json_t *nodes, double metres, double reach, struct error *error)
{
    struct position_grid grid = {
        .points = memory_allocate(json_object_size(nodes), sizeof *grid.points),
        /* The extra micrometre keeps antipodes within reach despite rounding. */
        .chord = 2 * EARTH_RADIUS * sin(fmin(metres / EARTH_RADIUS, M_PI) / 2) + 1e-6,
        .reach = json_real(reach),
    };
    bool good = fill_grid(&grid, nodes, error);
    for (size_t i = 0, links = 0; good && i < grid.count; i++) {
        links += visit(&grid, &grid.points[i], false);
        if (links > MAX_LINKS)
            good = error_set(error, ERROR_TOO_LARGE,
                             "--reach-within gives more than %d neighbours in all; shorten it, or "
                             "write *=%g under Neighbors for a whole zone",
                             MAX_LINKS, reach);
    }
    for (size_t i = 0; good && i < grid.count; i++)
        if (json_number_value(json_object_get(grid.points[i].neighbors, "*")) < reach)
            visit(&grid, &grid.points[i], true);
    json_decref(grid.reach);
    free(grid.points);
    return good;
}
