/* A tag is the sum of the fingerprints of the node's choices, so a change adds its difference. */
#include "model/route_view.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>

#include "model/route_writer.h"

/* Visits the contents for which a node's choice differs between two maps. */
struct route_walk {
    struct route_asker old_asker, asker;
    const struct tree *old_entries;
    struct tree_difference differing;
    bool same_reach;
    struct tree_cursor shared; /* at its end if the reach is the same */
    const char *content;
    struct route_choice was, is;
};

static void start_walk(struct route_walk *walk, const char *node, const struct route_map *old,
                       const struct route_map *map)
{
    static const struct tree none = {0};
    *walk = (struct route_walk){.asker = route_map_find_asker(map, node)};
    walk->old_asker = old ? route_map_find_asker(old, node) : walk->asker;
    assert(walk->asker.id && walk->old_asker.id);
    walk->old_entries = old ? &old->entries : &none;
    walk->differing = tree_compare(walk->old_entries, &map->entries);
    walk->same_reach = walk->old_asker.neighbors == walk->asker.neighbors ||
                       id_map_equal(walk->old_asker.neighbors, walk->asker.neighbors);
    if (!walk->same_reach)
        walk->shared = tree_first(&map->entries);
}

static bool compare_choices(struct route_walk *walk, const char *content,
                            const struct route_entry *old, const struct route_entry *entry)
{
    if (walk->same_reach && route_choice_stays(old, entry, &walk->asker))
        return false;
    walk->content = content;
    route_choice_make(&walk->was, old, &walk->old_asker);
    route_choice_make(&walk->is, entry, &walk->asker);
    return walk->was.fingerprint != walk->is.fingerprint;
}

/* Clears the walk when it ends. */
static bool next_change(struct route_walk *walk)
{
    struct tree_difference *at = &walk->differing;
    while (tree_next_difference(at))
        if (compare_choices(walk, at->key, at->in_left, at->in_right))
            return true;
    while (walk->shared.key) {
        const char *content = walk->shared.key;
        const struct route_entry *entry = walk->shared.value;
        tree_next(&walk->shared);
        if (tree_get(walk->old_entries, content) == entry &&
            compare_choices(walk, content, entry, entry))
            return true;
    }
    route_choice_clear(&walk->was);
    route_choice_clear(&walk->is);
    return false;
}

struct route_tag_text route_view_format_tag(uint64_t tag)
{
    struct route_tag_text made;
    snprintf(made.text, sizeof made.text, "\"r%016" PRIx64 "\"", tag);
    return made;
}

uint64_t route_view_make_tag(const char *node, const struct route_map *map,
                             const struct route_view *earlier)
{
    uint64_t tag = earlier->map ? earlier->tag - earlier->map->untrusted_serve_viewers : 0;
    struct route_walk walk;
    for (start_walk(&walk, node, earlier->map, map); next_change(&walk);)
        tag += walk.is.fingerprint - walk.was.fingerprint;
    return tag + map->untrusted_serve_viewers;
}

void route_view_write(const char *node, const struct route_view *view,
                      const struct route_view *base, struct buffer *out)
{
    struct route_tag_text tag = route_view_format_tag(view->tag);
    struct route_tag_text base_tag = route_view_format_tag(base->tag);
    struct route_writer writer = {.out = out};
    route_writer_start(&writer, node, tag.text, base->map ? base_tag.text : NULL,
                       view->map->untrusted_serve_viewers);
    struct route_walk walk;
    for (start_walk(&walk, node, base->map, view->map); next_change(&walk);) {
        const struct route_choice *was = &walk.was, *is = &walk.is;
        if (is->count &&
            (!was->count || was->definition->fingerprint != is->definition->fingerprint))
            route_definition_write(is->definition, out);
        route_writer_add(&writer, walk.content, is->holdings, is->count);
    }
    route_writer_finish(&writer);
}
