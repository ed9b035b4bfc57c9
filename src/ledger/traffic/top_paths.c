/* A newcomer starts from the floor, so that a steady path displaces those of the past in time. */
#include "ledger/traffic/top_paths.h"

#include <math.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "json/write.h"

static void finish_list(void *object)
{
    arena_free(&((struct top_paths *)object)->arena);
}

static struct top_paths *create_list(size_t most)
{
    return refcount_create(sizeof(struct top_paths) + most * sizeof(struct top_path), finish_list);
}

static void append(struct top_paths *list, struct top_path path)
{
    path.path = arena_copy_text(&list->arena, path.path);
    list->paths[list->count++] = path;
}

static int compare_ranks(const void *left, const void *right)
{
    const struct top_path *one = left, *other = right;
    double lead = one->bytes + one->missed - (other->bytes + other->missed);
    return lead != 0 ? (lead < 0) - (lead > 0) : strcmp(one->path, other->path);
}

const struct top_paths *top_paths_add(const struct top_paths *last, const struct top_path *added,
                                      size_t count)
{
    size_t old_count = last ? last->count : 0;
    double floor = last ? last->floor : 0;
    struct top_path *all = memory_allocate(old_count + count, sizeof *all);
    struct lookup places = {0};
    for (size_t i = 0; i < old_count; i++)
        all[lookup_add(&places, last->paths[i].path)] = last->paths[i];
    for (size_t i = 0; i < count; i++) {
        struct top_path *path = &all[lookup_add(&places, added[i].path)];
        if (!path->path)
            *path = (struct top_path){.path = added[i].path, .missed = floor};
        path->bytes += added[i].bytes;
    }
    qsort(all, places.count, sizeof *all, compare_ranks);
    size_t kept = places.count < TOP_PATHS_MOST ? places.count : TOP_PATHS_MOST;
    struct top_paths *list = create_list(kept);
    list->floor = kept < places.count ? fmax(floor, all[kept].bytes + all[kept].missed) : floor;
    for (size_t i = 0; i < kept; i++)
        append(list, all[i]);
    lookup_free(&places);
    free(all);
    return list;
}

/* [floor, [path, bytes, missed], ...] */
void top_paths_save(const struct top_paths *list, struct buffer *out)
{
    json_write_raw(out, "[");
    json_write_number(out, list->floor);
    for (size_t i = 0; i < list->count; i++) {
        json_write_raw(out, "[");
        json_write_text(out, list->paths[i].path);
        json_write_number(out, list->paths[i].bytes);
        json_write_number(out, list->paths[i].missed);
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, ']');
}

const struct top_paths *top_paths_load(const json_t *json)
{
    if (!json_is_number(json_array_get(json, 0)))
        return NULL;
    struct top_paths *list = create_list(json_array_size(json) - 1);
    list->floor = json_number_value(json_array_get(json, 0));
    for (size_t i = 1; i < json_array_size(json); i++) {
        struct top_path path;
        if (json_unpack(json_array_get(json, i), "[sFF!]", &path.path, &path.bytes, &path.missed)) {
            refcount_release(list);
            return NULL;
        }
        append(list, path);
    }
    return list;
}
