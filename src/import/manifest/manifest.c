/* Collects a manifest's tracks and segments within limits, and makes a presentation. */
#include "import/manifest/manifest.h"

#include <assert.h>
#include <ctype.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "import/manifest/reference.h"
#include "import/manifest/rendition.h"
#include "import/manifest/sizing.h"
#include "import/manifest/twins.h"

#define MAX_TRACKS 20000
/* About as many items as fit in a request of the default limits.body. */
#define MAX_SEGMENTS 500000
#define SPENDING_PER_SEGMENT 256
#define MAX_DIGITS 19

void manifest_cover(struct import *import, const struct package *package, const char *reference)
{
    struct error ignored;
    char *url = reference_resolve(package->folder_url, reference, 0, &ignored);
    if (!url)
        return;
    char *real = package_find_real(package, url);
    json_object_set_new_nocheck(import->covered, real ? real : url, json_true());
    free(real);
    free(url);
}

bool manifest_is_covered(const struct import *import, const struct import_file *file)
{
    if (file->url) {
        char *asked = reference_of_document(file->name);
        bool covered = json_object_get(import->covered, file->url) ||
                       (asked && json_object_get(import->covered, asked));
        free(asked);
        return covered;
    }
    char *real = realpath(file->path, NULL);
    bool covered = real && json_object_get(import->covered, real);
    free(real);
    return covered;
}

bool manifest_scan_whole(const char **text, uint64_t *value)
{
    int digits = 0;
    for (*value = 0; digits < MAX_DIGITS && isdigit((unsigned char)**text); digits++)
        *value = *value * 10 + (uint64_t)(*(*text)++ - '0');
    return digits && !isdigit((unsigned char)**text);
}

static size_t segment_limit(const struct manifest *manifest)
{
    size_t limit = manifest->import->settings.max_segments;
    return limit ? limit : MAX_SEGMENTS;
}

bool manifest_spend(struct manifest *manifest, size_t bytes, size_t line, struct error *error)
{
    size_t limit = segment_limit(manifest) * SPENDING_PER_SEGMENT;
    manifest->spent_bytes += bytes;
    return manifest->spent_bytes <= limit ||
           error_set(error, ERROR_TOO_LARGE, "line %zu: the manifest expands to more than %s", line,
                     units_format_size((int64_t)limit).text);
}

void manifest_empty_track(struct manifest *manifest)
{
    assert(manifest->track_count > 0);
    struct track *track = &manifest->tracks[manifest->track_count - 1];
    manifest->segment_count = track->first_segment;
    track->segment_count = 0;
}

bool manifest_prefers(const struct track *one, const struct track *other)
{
    if (one->optional != other->optional)
        return other->optional;
    return one->priority != other->priority ? one->priority > other->priority : one < other;
}

bool manifest_add_track(struct manifest *manifest, struct track track, struct error *error)
{
    if (manifest->track_count == MAX_TRACKS)
        return error_set(error, ERROR_TOO_LARGE, "line %zu: there are more than %d tracks",
                         track.line, MAX_TRACKS);
    const char **texts[] = {&track.kind, &track.language, &track.family, &track.label, &track.tile};
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        char *text = memory_format("%.100s", *texts[i] ? *texts[i] : "");
        text_make_printable(text);
        *texts[i] = arena_copy_text(&manifest->arena, text);
        free(text);
    }
    track.first_segment = manifest->segment_count;
    manifest->tracks = memory_reserve(manifest->tracks, &manifest->reserved_tracks,
                                      manifest->track_count + 1, sizeof track);
    manifest->tracks[manifest->track_count++] = track;
    return true;
}

bool manifest_add_segment(struct manifest *manifest, const char *base, const char *reference,
                          struct segment segment, struct error *error)
{
    assert(manifest->track_count > 0);
    if (manifest->segment_count == segment_limit(manifest))
        return error_set(error, ERROR_TOO_LARGE, "line %zu: there are more than %zu segments",
                         segment.line, segment_limit(manifest));
    char *url = reference_resolve(base, reference, segment.line, error);
    if (!url)
        return false;
    segment.url = arena_copy_text(&manifest->arena, url);
    free(url);
    if (segment.url[strcspn(segment.url, "?") - 1] == '/')
        return error_set(error, ERROR_INVALID,
                         "line %zu: a segment's URL is missing, or names a folder", segment.line);
    manifest->segments = memory_reserve(manifest->segments, &manifest->reserved_segments,
                                        manifest->segment_count + 1, sizeof segment);
    manifest->segments[manifest->segment_count++] = segment;
    manifest->tracks[manifest->track_count - 1].segment_count++;
    return manifest_spend(manifest, strlen(segment.url) + strlen(reference), segment.line, error);
}

static bool make_presentation(struct manifest *manifest, struct error *error)
{
    if (!manifest->segment_count)
        return error_set(error, ERROR_INVALID, "it lists no segments");
    twins_mark(manifest);
    size_t count = 0;
    struct rendition *renditions = rendition_list(manifest, &count);
    manifest->import->listed = sizing_make_presentation(manifest, renditions, count, error);
    return manifest->import->listed != NULL;
}

bool manifest_import(struct import *import, const struct import_file *file, manifest_lister *list,
                     struct error *error)
{
    if (file->text.length > MANIFEST_MAX_BYTES)
        return error_set(error, ERROR_TOO_LARGE, "a manifest may have at most 16 MiB");
    struct manifest manifest = {.import = import, .file = file};
    package_open(&manifest.package, import, file);
    bool imported = list(&manifest, error) && make_presentation(&manifest, error);
    package_close(&manifest.package);
    arena_free(&manifest.arena);
    free(manifest.tracks);
    free(manifest.segments);
    return imported;
}
