/* Compares the URLs of a manifest's segments without their queries, as a node's directory does. */
#include "import/manifest/twins.h"

#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "import/manifest/reference.h"

static bool are_twins(const struct segment *one, const struct segment *other)
{
    size_t length = strcspn(one->url, "?");
    return length == strcspn(other->url, "?") && strncmp(one->url, other->url, length) == 0 &&
           strcmp(one->url, other->url) && one->first == other->first;
}

/*
 * A path that comes again later, such as an advert's with a new token, may well be the same file.
 * One that follows itself is not.
 */
static void mark_track(struct segment *segments, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (are_twins(&segments[i - 1], &segments[i]))
            segments[i - 1].by_query = segments[i].by_query = true;
}

static void warn(const struct manifest *manifest, const struct segment *segment, size_t count)
{
    char *url = reference_publish(segment->url);
    import_warn(manifest->import, manifest->file->name,
                "line %zu: %.300s differs from an earlier segment only in its query (%zu in all). "
                "Nodes serve files by their path, so the origin will go on serving these. Give "
                "each segment a path of its own",
                segment->line, url, count);
    free(url);
}

static void check_paths(const struct manifest *manifest)
{
    json_t *firsts = json_object(); /* by path and range: the number of a segment */
    const struct segment *example = NULL;
    size_t count = 0;
    for (size_t i = 0; i < manifest->segment_count; i++) {
        const struct segment *segment = &manifest->segments[i];
        char *key = memory_format("%.*s %" PRId64, (int)strcspn(segment->url, "?"), segment->url,
                                  segment->first);
        const json_t *first = json_object_get(firsts, key);
        if (!first)
            json_object_set_new_nocheck(firsts, key, json_integer((json_int_t)i));
        else if (are_twins(&manifest->segments[json_integer_value(first)], segment) && !count++)
            example = segment;
        free(key);
    }
    json_decref(firsts);
    if (example)
        warn(manifest, example, count);
}

void twins_mark(struct manifest *manifest)
{
    bool queries = false;
    for (size_t i = 0; !queries && i < manifest->segment_count; i++)
        queries = strchr(manifest->segments[i].url, '?');
    if (!queries)
        return;
    for (size_t i = 0; i < manifest->track_count; i++)
        mark_track(&manifest->segments[manifest->tracks[i].first_segment],
                   manifest->tracks[i].segment_count);
    check_paths(manifest);
}
