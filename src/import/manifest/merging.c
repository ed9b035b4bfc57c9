/* Matches the renditions of two manifests by their files, and joins those that match. */
#include "import/manifest/merging.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"

#define NO_MATCH SIZE_MAX

/* A number for each URL, and for each range of one. Start from {0}. */
struct source_map {
    struct lookup keys;
    size_t *values;
    size_t reserved;
    struct arena texts;
};

static char *spell_range(const struct media_segment *segment)
{
    return memory_format("%s %" PRId64 " %" PRId64, segment->file->url, segment->first,
                         segment->size);
}

/* The first value for a key stays. */
static void map_put(struct source_map *map, const char *key, size_t value)
{
    uint32_t next = map->keys.count;
    if (lookup_add(&map->keys, key) != next)
        return;
    map->values = memory_reserve(map->values, &map->reserved, (size_t)next + 1, sizeof value);
    map->values[next] = value;
}

static void map_put_range(struct source_map *map, const struct media_segment *segment, size_t value)
{
    char *key = spell_range(segment);
    map_put(map, arena_copy_text(&map->texts, key), value);
    free(key);
}

static size_t map_get(const struct source_map *map, const char *key)
{
    uint32_t number = lookup_find(&map->keys, key);
    assert(number == LOOKUP_ABSENT || map->values);
    return number == LOOKUP_ABSENT ? NO_MATCH : map->values[number];
}

static size_t map_get_range(const struct source_map *map, const struct media_segment *segment)
{
    char *key = spell_range(segment);
    size_t value = map_get(map, key);
    free(key);
    return value;
}

static void map_free(struct source_map *map)
{
    lookup_free(&map->keys);
    arena_free(&map->texts);
    free(map->values);
}

/* Matching. */

/* Leaves out headers, since unrelated renditions may have one in common. */
static struct source_map index_streams(const struct presentation *presentation)
{
    struct source_map map = {0};
    for (size_t i = 0; i < presentation->stream_count; i++) {
        const struct stream *stream = &presentation->streams[i];
        for (size_t k = 0; k < stream->segment_count; k++) {
            const struct media_segment *segment = &stream->segments[k];
            if (!segment->header)
                map_put(&map, segment->file->url, i);
            if (!segment->header && segment->ranged)
                map_put_range(&map, segment, i);
        }
    }
    return map;
}

/* The indexed stream that has most of this one's bytes, or NO_MATCH. */
static size_t find_match(const struct source_map *map, size_t stream_count,
                         const struct stream *stream, double *bytes)
{
    double *shared = memory_allocate(stream_count, sizeof *shared);
    size_t best = 0;
    *bytes = 0;
    for (size_t i = 0; i < stream->segment_count; i++) {
        const struct media_segment *segment = &stream->segments[i];
        if (segment->header)
            continue;
        *bytes += (double)segment->size;
        size_t holder = segment->ranged ? map_get_range(map, segment) : NO_MATCH;
        if (holder == NO_MATCH)
            holder = map_get(map, segment->file->url);
        if (holder != NO_MATCH && (shared[holder] += (double)segment->size) > shared[best])
            best = holder;
    }
    bool matches = shared[best] > *bytes / 2;
    free(shared);
    return matches ? best : NO_MATCH;
}

/* The share of the bytes of `one` that are in renditions which `other` has too. */
static double measure_overlap(const struct presentation *one, const struct presentation *other)
{
    struct source_map map = index_streams(other);
    double matched = 0, total = 0;
    for (size_t i = 0; i < one->stream_count; i++) {
        double bytes = 0;
        if (find_match(&map, other->stream_count, &one->streams[i], &bytes) != NO_MATCH)
            matched += bytes;
        total += bytes;
    }
    map_free(&map);
    return total > 0 ? matched / total : 0;
}

bool merging_is_one_title(const struct presentation *one, const struct presentation *other)
{
    double enough = strcmp(one->title, other->title) == 0 ? 0 : 0.5;
    return measure_overlap(one, other) > enough || measure_overlap(other, one) > enough;
}

/* Joining. */

/* How the two streams that are being joined use one file. */
struct file_use {
    struct media_segment whole; /* if either takes it whole; else its `file` is NULL */
    struct media_file *file;    /* from the manifest that knows more of it */
    int64_t extent, ranged_bytes;
    bool written;
};

static void note_use(struct file_use *use, const struct media_segment *segment)
{
    if (!use->file || (use->file->size < 0 && segment->file->size >= 0))
        use->file = segment->file;
    if (!segment->ranged) {
        if (!use->whole.file || (use->whole.estimated && !segment->estimated))
            use->whole = *segment;
        return;
    }
    use->ranged_bytes += segment->size;
    if (segment->first + segment->size > use->extent)
        use->extent = segment->first + segment->size;
}

static struct media_segment make_whole(const struct file_use *use, struct media_segment segment)
{
    if (use->whole.file) {
        segment.size = use->whole.size;
        segment.header = use->whole.header;
        segment.seconds = use->whole.seconds;
    }
    segment.header &= !use->ranged_bytes;
    segment.file = use->file;
    segment.ranged = false;
    segment.first = 0;
    segment.estimated = use->file->size < 0;
    if (!segment.estimated)
        segment.size = use->file->size;
    else if (use->extent)
        segment.size = use->extent;
    return segment;
}

static int compare_ranges(const void *left, const void *right)
{
    const struct media_segment *one = left, *other = right;
    int order = strcmp(one->file->url, other->file->url);
    return order ? order : (one->first > other->first) - (one->first < other->first);
}

/* Marks as taken whole each file that the two manifests cut at different places. */
static void find_overlaps(const struct stream *stream, const struct lookup *urls,
                          struct file_use *uses)
{
    size_t count = stream->segment_count;
    struct media_segment *sorted = memory_copy(stream->segments, count, sizeof *sorted);
    qsort(sorted, count, sizeof *sorted, compare_ranges);
    for (size_t i = 1; i < count; i++) {
        const struct media_segment *before = &sorted[i - 1];
        struct file_use *use = &uses[lookup_find(urls, before->file->url)];
        if (!use->whole.file && strcmp(before->file->url, sorted[i].file->url) == 0 &&
            before->first + before->size > sorted[i].first)
            use->whole = *before;
    }
    free(sorted);
}

/*
 * Leaves one segment for each file that is taken whole. The whole file wins over its ranges, since
 * a node serves any range of a file, but a stored range only to a request for exactly that.
 */
static void fold_into_files(struct stream *stream)
{
    struct lookup urls = {0};
    struct file_use *uses = memory_allocate(stream->segment_count, sizeof *uses);
    for (size_t i = 0; i < stream->segment_count; i++)
        note_use(&uses[lookup_add(&urls, stream->segments[i].file->url)], &stream->segments[i]);
    find_overlaps(stream, &urls, uses);
    size_t kept = 0;
    for (size_t i = 0; i < stream->segment_count; i++) {
        struct media_segment segment = stream->segments[i];
        struct file_use *use = &uses[lookup_find(&urls, segment.file->url)];
        if (!use->written)
            stream->segments[kept++] = use->whole.file ? make_whole(use, segment) : segment;
        use->written = use->whole.file != NULL;
    }
    stream->segment_count = kept;
    lookup_free(&urls);
    free(uses);
}

static void join_segments(struct stream *kept, const struct stream *other)
{
    struct source_map ranges = {0};
    for (size_t i = 0; i < kept->segment_count; i++)
        if (kept->segments[i].ranged)
            map_put_range(&ranges, &kept->segments[i], i);
    for (size_t i = 0; i < other->segment_count; i++)
        if (!other->segments[i].ranged || map_get_range(&ranges, &other->segments[i]) == NO_MATCH)
            presentation_add_segment(kept, other->segments[i]);
    map_free(&ranges);
    fold_into_files(kept);
}

/* `names` has those that are taken. */
static size_t adopt(struct presentation *kept, struct lookup *names, const struct stream *stream,
                    const char *format)
{
    char *name = memory_copy_text(stream->name);
    for (size_t attempt = 1; lookup_find(names, name) != LOOKUP_ABSENT; attempt++) {
        free(name);
        name = attempt == 1 ? memory_format("%s-%s", stream->name, format)
                            : memory_format("%s-%s-%zu", stream->name, format, attempt);
    }
    struct stream *added = presentation_add_stream(kept, name);
    free(name);
    lookup_add(names, added->name);
    for (size_t i = 0; i < stream->segment_count; i++)
        presentation_add_segment(added, stream->segments[i]);
    return kept->stream_count - 1;
}

/* The index in `kept` that each stream of `other` now has, for the caller to free(). */
static size_t *move_streams(struct presentation *kept, const struct presentation *other)
{
    struct source_map map = index_streams(kept);
    struct lookup names = {0};
    size_t old_count = kept->stream_count;
    for (size_t i = 0; i < old_count; i++)
        lookup_add(&names, kept->streams[i].name);
    size_t *targets = memory_allocate(other->stream_count, sizeof *targets);
    for (size_t i = 0; i < other->stream_count; i++) {
        double bytes = 0;
        targets[i] = find_match(&map, old_count, &other->streams[i], &bytes);
        if (targets[i] == NO_MATCH)
            targets[i] = adopt(kept, &names, &other->streams[i], other->format);
        else
            join_segments(&kept->streams[targets[i]], &other->streams[i]);
    }
    lookup_free(&names);
    map_free(&map);
    return targets;
}

void merging_join(struct presentation *kept, struct presentation *other)
{
    size_t *targets = move_streams(kept, other);
    for (size_t i = 0; i < kept->stream_count; i++)
        kept->streams[i].share *= (double)kept->manifest_count;
    for (size_t i = 0; i < other->stream_count; i++) {
        const struct stream *stream = &other->streams[i];
        kept->streams[targets[i]].share += stream->share * (double)other->manifest_count;
        for (size_t k = 0; k < stream->need_count; k++)
            presentation_add_need(kept, targets[i], targets[stream->needs[k]]);
    }
    free(targets);
    kept->manifest_count += other->manifest_count;
    for (size_t i = 0; i < kept->stream_count; i++)
        kept->streams[i].share /= (double)kept->manifest_count;
    while (kept->merged)
        kept = kept->merged;
    kept->merged = other;
}

/* Pairing. */

static bool is_format(const struct presentation *presentation, const char *format)
{
    return presentation && strcmp(presentation->format, format) == 0;
}

/* The file in the middle of a stream, which is unlikely to be an advert that many titles have. */
static const char *sample_url(const struct stream *stream)
{
    return stream->segments[stream->segment_count / 2].file->url;
}

/* Gives each URL the index of the first DASH presentation that has it. */
static struct source_map index_dash(struct presentation **presentations, size_t count)
{
    struct source_map map = {0};
    for (size_t i = 0; i < count; i++) {
        const struct presentation *dash = presentations[i];
        for (size_t k = 0; is_format(dash, "dash") && k < dash->stream_count; k++)
            for (size_t n = 0; n < dash->streams[k].segment_count; n++)
                map_put(&map, dash->streams[k].segments[n].file->url, i);
    }
    return map;
}

static struct presentation *find_partner(struct presentation **presentations, size_t count,
                                         const struct source_map *map,
                                         const struct presentation *hls)
{
    for (size_t i = 0; i < count; i++)
        if (is_format(presentations[i], "dash") &&
            strcmp(presentations[i]->title, hls->title) == 0 &&
            merging_is_one_title(presentations[i], hls))
            return presentations[i];
    for (size_t i = 0; i < hls->stream_count; i++) {
        size_t found = map_get(map, sample_url(&hls->streams[i]));
        if (found != NO_MATCH && merging_is_one_title(presentations[found], hls))
            return presentations[found];
    }
    return NULL;
}

void merging_pair_formats(struct presentation **presentations, size_t count)
{
    struct source_map map = {0};
    for (size_t i = 0; i < count; i++) {
        if (!is_format(presentations[i], "hls"))
            continue;
        if (!map.keys.count)
            map = index_dash(presentations, count);
        struct presentation *dash = find_partner(presentations, count, &map, presentations[i]);
        if (dash) {
            merging_join(dash, presentations[i]);
            presentations[i] = NULL;
        }
    }
    map_free(&map);
}
