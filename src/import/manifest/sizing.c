/* A segment's size comes from its range, a local file, the origin or an estimate. */
#include "import/manifest/sizing.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/lookup.h"
#include "base/memory.h"
#include "base/units.h"
#include "import/manifest/media_files.h"
#include "import/manifest/reference.h"

#define HEADER_GUESS 1000
#define LEFT_OUT SIZE_MAX

struct listing {
    const struct manifest *manifest;
    struct import *import;
    struct media_file **files; /* by segment of the manifest */
    struct error *error;
    size_t segment_count, estimate_count, relative_count, unversioned_count;
    const struct media_file *first_estimate, *first_unversioned;

    struct stream *stream; /* in hand, as is all below */
    struct lookup sources, tiles;
    size_t *indices; /* by number in `sources`: its place in the stream, or LEFT_OUT */
    struct arena texts;
    bool measured; /* the last segment's size was no guess */
};

enum sizing {
    SIZING_FAILED,
    SIZING_KNOWN,
    SIZING_ESTIMATED,
    SIZING_NO_SUCH_SEGMENT
};

static enum sizing refuse(struct listing *listing, const struct segment *segment,
                          enum error_kind kind, const char *cause)
{
    char *url = reference_publish(segment->url);
    error_set(listing->error, kind, "line %zu: %.300s: %s", segment->line, text_conceal(url),
              cause);
    free(url);
    return SIZING_FAILED;
}

static enum sizing estimate(struct listing *listing, const struct track *track,
                            const struct segment *segment, struct media_segment *sized)
{
    const double rates[] = {segment->bandwidth, track->average, track->bandwidth,
                            listing->import->settings.bandwidth};
    double rate = 0;
    for (size_t i = 0; rate == 0 && i < ARRAY_LENGTH(rates); i++)
        rate = rates[i];
    double bytes = listing->import->settings.whole_files ? (double)sized->file->extent : 0;
    if (bytes == 0)
        bytes = segment->role == SEGMENT_HEADER ? HEADER_GUESS
                                                : ceil(rate * segment->seconds / 8 - 1e-6);
    if (bytes < 1 && sized->file->fault)
        return refuse(listing, segment, ERROR_SYSTEM, sized->file->fault);
    if (rate == 0 && bytes < 1)
        return refuse(listing, segment, ERROR_INVALID,
                      "its size is unknown: the file is not beside the manifest, and no bandwidth "
                      "is given. Use --head with --base-url, or --bandwidth for an estimate");
    if (bytes < 1)
        return refuse(listing, segment, ERROR_INVALID,
                      "its size is unknown: the file is not beside the manifest, and no duration "
                      "is given. Use --head with --base-url");
    if (!(bytes <= (double)UNITS_MAX_SIZE))
        return refuse(listing, segment, ERROR_INVALID, "bandwidth times duration is too large");
    sized->size = (int64_t)bytes;
    return SIZING_ESTIMATED;
}

/* For a segment that neither its range, the disk nor the origin has given a size. */
static enum sizing guess_size(struct listing *listing, const struct track *track,
                              const struct segment *segment, struct media_segment *sized)
{
    const struct media_file *file = sized->file;
    bool insists = listing->import->settings.head == IMPORT_HEAD_ALWAYS;
    if (file->fault && file->fault_kind == ERROR_SYSTEM)
        return refuse(listing, segment, ERROR_SYSTEM, file->fault);
    if (segment->role == SEGMENT_BEYOND)
        return SIZING_NO_SUCH_SEGMENT;
    if (insists && !file->asked)
        return refuse(listing, segment, ERROR_INVALID, "--head needs --base-url to find it");
    if (segment->role == SEGMENT_LAST && listing->measured &&
        (!insists || file->fault_kind == ERROR_NOT_FOUND))
        return SIZING_NO_SUCH_SEGMENT;
    return insists ? refuse(listing, segment, ERROR_SYSTEM, file->fault)
                   : estimate(listing, track, segment, sized);
}

static enum sizing find_size(struct listing *listing, const struct track *track,
                             const struct segment *segment, struct media_segment *sized)
{
    int64_t whole = sized->file->size;
    bool closed = segment->ranged && segment->last != MANIFEST_TO_END;
    if (whole < 0 && !closed)
        return guess_size(listing, track, segment, sized);
    if (whole == 0)
        return refuse(listing, segment, ERROR_INVALID, "the file is empty");
    if (whole > 0 && (closed ? segment->last : segment->first) >= whole)
        return refuse(listing, segment, ERROR_INVALID, "the range goes past the end of the file");
    sized->size = (closed ? segment->last + 1 : whole) - segment->first;
    return SIZING_KNOWN;
}

static uint32_t number_source(struct listing *listing, const struct segment *segment)
{
    if (!segment->ranged)
        return lookup_add(&listing->sources, segment->url);
    char *source =
        memory_format("%s %" PRId64 " %" PRId64, segment->url, segment->first, segment->last);
    uint32_t number = lookup_add(&listing->sources, arena_copy_text(&listing->texts, source));
    free(source);
    return number;
}

static void warn_of_missing(const struct listing *listing, const struct segment *segment)
{
    char *url = reference_publish(segment->url);
    import_warn(listing->import, listing->manifest->file->name,
                "line %zu: left out %s, which the duration implies but which does not exist",
                segment->line, text_conceal(url));
    free(url);
}

static void count_segment(struct listing *listing, const struct media_segment *sized)
{
    const struct media_file *file = sized->file;
    listing->segment_count++;
    listing->relative_count += !reference_has_origin(file->url);
    if (sized->estimated && !listing->estimate_count++)
        listing->first_estimate = file;
    bool remote = listing->manifest->file->url != NULL;
    if (remote && !sized->estimated && !file->validator && !listing->unversioned_count++)
        listing->first_unversioned = file;
}

/* By a further range of a file that is taken whole. */
static void extend(struct media_segment *whole, const struct segment *range)
{
    whole->header &= range->role == SEGMENT_HEADER;
    whole->seconds += range->seconds;
}

static bool add_segment(struct listing *listing, const struct track *track, size_t index)
{
    struct segment segment = listing->manifest->segments[index];
    if (listing->import->settings.whole_files) {
        segment.ranged = false;
        segment.first = 0;
    }
    /* Periods and tiles may share files, an initialisation segment above all. */
    uint32_t next = listing->sources.count, number = number_source(listing, &segment);
    if (number != next) {
        if (listing->indices[number] != LEFT_OUT && listing->manifest->segments[index].ranged &&
            !segment.ranged)
            extend(&listing->stream->segments[listing->indices[number]], &segment);
        return true;
    }
    struct media_segment sized = {.file = listing->files[index],
                                  .first = segment.first,
                                  .ranged = segment.ranged,
                                  .header = segment.role == SEGMENT_HEADER,
                                  .tile = lookup_add(&listing->tiles, track->tile),
                                  .seconds = segment.seconds,
                                  .place = {listing->manifest->file->name, segment.line}};
    enum sizing sizing = find_size(listing, track, &segment, &sized);
    listing->measured = sizing == SIZING_KNOWN && !sized.header;
    listing->indices[number] = LEFT_OUT;
    if (sizing == SIZING_NO_SUCH_SEGMENT && segment.role == SEGMENT_LAST)
        warn_of_missing(listing, &segment);
    if (sizing == SIZING_FAILED || sizing == SIZING_NO_SUCH_SEGMENT)
        return sizing != SIZING_FAILED;
    sized.estimated = sizing == SIZING_ESTIMATED;
    count_segment(listing, &sized);
    listing->indices[number] = listing->stream->segment_count;
    presentation_add_segment(listing->stream, sized);
    return true;
}

static bool add_segments(struct listing *listing, const struct rendition *rendition)
{
    bool added = true;
    for (size_t i = 0; added && i < rendition->track_count; i++) {
        const struct track *track = rendition->tracks[i];
        listing->measured = false;
        for (size_t k = 0; added && k < track->segment_count; k++)
            added = add_segment(listing, track, track->first_segment + k);
    }
    lookup_free(&listing->sources);
    lookup_free(&listing->tiles);
    listing->sources = listing->tiles = (struct lookup){0};
    return added;
}

static void warn_of_estimates(const struct listing *listing)
{
    const struct media_file *file = listing->first_estimate;
    char *url = reference_publish(file->url);
    import_warn(listing->import, listing->manifest->file->name,
                "%zu of %zu sizes are estimates, the first for %s. Nodes report the real sizes as "
                "they fetch, but no version tells them when such a file is made again. %s%s",
                listing->estimate_count, listing->segment_count, text_conceal(url),
                file->fault ? "The cause: " : "For both, put the files beside the manifest or ",
                file->fault ? file->fault : "use --head");
    free(url);
}

static void warn(const struct listing *listing)
{
    struct import *import = listing->import;
    const char *name = listing->manifest->file->name;
    if (listing->estimate_count)
        warn_of_estimates(listing);
    if (listing->unversioned_count && import->settings.versions == IMPORT_VERSIONS_AUTO)
        import_warn(
            import, name,
            "%zu of %zu segments have no ETag or Last-Modified, the first %s, so no version "
            "tells nodes when they are made again. --versions digests downloads them for one",
            listing->unversioned_count, listing->segment_count,
            text_conceal(listing->first_unversioned->url));
    if (listing->relative_count && !import->warned_of_paths) {
        import->warned_of_paths = true;
        import_warn(import, name,
                    "without --base-url the items' URLs are only paths, which an agent looks for "
                    "below its --origin");
    }
}

/* `streams` has the index of each rendition's stream, or LEFT_OUT. */
static void add_needs(struct presentation *presentation, const struct rendition *renditions,
                      const size_t *streams, size_t count)
{
    struct lookup contents = {0};
    for (size_t i = 0; i < count; i++)
        lookup_add(&contents, renditions[i].content);
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; streams[i] != LEFT_OUT && k < renditions[i].need_count; k++) {
            size_t needed = streams[lookup_find(&contents, renditions[i].needs[k])];
            if (needed != LEFT_OUT)
                presentation_add_need(presentation, streams[i], needed);
        }
    }
    lookup_free(&contents);
}

static bool add_streams(struct listing *listing, struct presentation *presentation,
                        const struct rendition *renditions, size_t count)
{
    size_t *streams = memory_allocate(count, sizeof *streams);
    bool added = true;
    for (size_t i = 0; added && i < count; i++) {
        const char *name = renditions[i].content + strlen(presentation->title) + 1;
        listing->stream = presentation_add_stream(presentation, name);
        listing->stream->share = renditions[i].share;
        added = add_segments(listing, &renditions[i]);
        if (!listing->stream->segment_count)
            presentation->stream_count--;
        streams[i] = listing->stream->segment_count ? presentation->stream_count - 1 : LEFT_OUT;
    }
    if (added)
        add_needs(presentation, renditions, streams, count);
    free(streams);
    return added && (presentation->stream_count ||
                     error_set(listing->error, ERROR_INVALID, "it lists no segments"));
}

struct presentation *sizing_make_presentation(const struct manifest *manifest,
                                              const struct rendition *renditions, size_t count,
                                              struct error *error)
{
    struct presentation *presentation =
        presentation_create(renditions[0].title, manifest->file->name);
    struct listing listing = {.manifest = manifest,
                              .import = manifest->import,
                              .files = media_files_find(manifest, &presentation->arena),
                              .indices = memory_allocate(manifest->segment_count, sizeof(size_t)),
                              .error = error};
    if (add_streams(&listing, presentation, renditions, count)) {
        warn(&listing);
    } else {
        presentation_free(presentation);
        presentation = NULL;
    }
    arena_free(&listing.texts);
    free(listing.indices);
    free(listing.files);
    return presentation;
}
