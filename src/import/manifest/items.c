/*
 * Makes an item of each segment. Its size comes from its range, a local file, the origin or an
 * estimate.
 */
#include "import/manifest/items.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "import/manifest/reference.h"
#include "model/id.h"

#define HEADER_GUESS 1000
/* Leaves room in an id for a range's start and a number. */
#define MAX_NAME 200

struct listing {
    const struct manifest *manifest;
    const struct import *import;
    struct error *error;
    const char *content;
    json_t *sources, *ids; /* sets, for the content in hand */
    json_t *extents;       /* by URL: where its last range ends */
    size_t repeated_ids, item_count, estimate_count, relative_count;
    const char *first_estimate;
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
    error_set(listing->error, kind, "line %zu: %.300s: %s", segment->line, url, cause);
    free(url);
    return SIZING_FAILED;
}

static enum sizing estimate(struct listing *listing, const struct track *track,
                            const struct segment *segment, int64_t *size)
{
    const double rates[] = {segment->bandwidth, track->average, track->bandwidth,
                            listing->import->settings.bandwidth};
    double rate = 0;
    for (size_t i = 0; rate == 0 && i < ARRAY_LENGTH(rates); i++)
        rate = rates[i];
    double bytes = (double)json_integer_value(json_object_get(listing->extents, segment->url));
    if (bytes == 0)
        bytes = segment->role == SEGMENT_HEADER ? HEADER_GUESS
                                                : ceil(rate * segment->seconds / 8 - 1e-6);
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
    *size = (int64_t)bytes;
    return SIZING_ESTIMATED;
}

static enum sizing ask_origin(struct listing *listing, const struct segment *segment, int64_t *size)
{
    const struct import_host *host = &listing->import->host;
    struct error cause;
    if (!reference_has_origin(segment->url))
        return refuse(listing, segment, ERROR_INVALID, "--head needs --base-url to find it");
    if (host->ask_size(host->context, segment->url, size, &cause))
        return SIZING_KNOWN;
    if (cause.kind == ERROR_NOT_FOUND && segment->role == SEGMENT_LAST && listing->measured)
        return SIZING_NO_SUCH_SEGMENT;
    return refuse(listing, segment, ERROR_SYSTEM, cause.detail);
}

static enum sizing find_size(struct listing *listing, const struct track *track,
                             const struct segment *segment, int64_t *size)
{
    int64_t whole =
        segment->by_query ? -1 : package_size(&listing->manifest->package, segment->url);
    bool closed = segment->ranged && segment->last != MANIFEST_TO_END;
    if (whole < 0 && !closed) {
        if (segment->role == SEGMENT_BEYOND)
            return SIZING_NO_SUCH_SEGMENT;
        if (!listing->import->host.ask_size)
            return segment->role == SEGMENT_LAST && listing->measured
                       ? SIZING_NO_SUCH_SEGMENT
                       : estimate(listing, track, segment, size);
        enum sizing sizing = ask_origin(listing, segment, &whole);
        if (sizing != SIZING_KNOWN)
            return sizing;
    }
    if (whole == 0)
        return refuse(listing, segment, ERROR_INVALID, "the file is empty");
    if (whole > 0 && (closed ? segment->last : segment->first) >= whole)
        return refuse(listing, segment, ERROR_INVALID, "the range goes past the end of the file");
    *size = (closed ? segment->last + 1 : whole) - segment->first;
    return SIZING_KNOWN;
}

/* The file's path from the manifest if it has one, so that --base-url changes no id. */
static char *make_name(const struct package *package, const char *url)
{
    char *name = reference_path_below(url, package->folder_url);
    if (!name && package->alias_url)
        name = reference_path_below(url, package->alias_url);
    struct error ignored;
    if (name && strlen(name) <= MAX_NAME && id_check(name, &ignored))
        return name;
    free(name);
    const char *end = url + strcspn(url, "?");
    const char *start = end;
    while (start[-1] != '/' && end - start < MAX_NAME)
        start--;
    return memory_format("%.*s", (int)(end - start), start);
}

static json_t *make_id(struct listing *listing, const struct segment *segment)
{
    char *name = make_name(&listing->manifest->package, segment->url);
    char *plain = segment->ranged ? memory_format("%s@%" PRId64, name, segment->first)
                                  : memory_copy_text(name);
    char *id = memory_copy_text(plain);
    while (json_object_get(listing->ids, id)) {
        free(id);
        id = memory_format("%s~%zu", plain, ++listing->repeated_ids);
    }
    json_object_set_new_nocheck(listing->ids, id, json_true());
    json_t *text = json_string(id);
    free(id);
    free(plain);
    free(name);
    return text;
}

static bool add_item(struct listing *listing, const struct segment *segment, int64_t size)
{
    char *url = reference_publish(segment->url);
    json_t *item = json_pack("{s:o?, s:I, s:s?}", "id", make_id(listing, segment), "size",
                             (json_int_t)size, "url", url);
    free(url);
    if (segment->ranged)
        json_object_set_new(item, "range",
                            json_pack("[I, I]", (json_int_t)segment->first,
                                      (json_int_t)(segment->first + size - 1)));
    listing->item_count++;
    listing->relative_count += !reference_has_origin(segment->url);
    return builder_add_item(listing->import->builder, listing->content, item,
                            (struct place){listing->manifest->file->name, segment->line},
                            listing->error);
}

/* Periods and tiles may share files, an initialisation segment above all. */
static bool is_new(struct listing *listing, const struct segment *segment)
{
    char *source = segment->ranged ? memory_format("%s %" PRId64 " %" PRId64, segment->url,
                                                   segment->first, segment->last)
                                   : memory_copy_text(segment->url);
    bool known = json_object_get(listing->sources, source);
    json_object_set_new_nocheck(listing->sources, source, json_true());
    free(source);
    return !known;
}

static void warn_of_missing(const struct listing *listing, const struct segment *segment)
{
    char *url = reference_publish(segment->url);
    import_warn(listing->import, listing->manifest->file->name,
                "line %zu: left out %s, which the duration implies but which does not exist",
                segment->line, url);
    free(url);
}

static bool add_segment(struct listing *listing, const struct track *track, struct segment segment)
{
    if (listing->import->settings.whole_files) {
        segment.ranged = false;
        segment.first = 0;
    }
    if (!is_new(listing, &segment))
        return true;
    int64_t size = 0;
    enum sizing sizing = find_size(listing, track, &segment, &size);
    listing->measured = sizing == SIZING_KNOWN && segment.role != SEGMENT_HEADER;
    if (sizing == SIZING_NO_SUCH_SEGMENT && segment.role == SEGMENT_LAST)
        warn_of_missing(listing, &segment);
    if (sizing == SIZING_ESTIMATED && !listing->estimate_count++)
        listing->first_estimate = segment.url;
    return sizing == SIZING_NO_SUCH_SEGMENT ||
           (sizing != SIZING_FAILED && add_item(listing, &segment, size));
}

static bool add_rendition(struct listing *listing, const struct rendition *rendition)
{
    listing->content = rendition->content;
    listing->repeated_ids = 0;
    listing->sources = json_object();
    listing->ids = json_object();
    struct place place = {listing->manifest->file->name, rendition->lead->line};
    bool added = builder_add_content(listing->import->builder, rendition_describe(rendition), place,
                                     listing->error);
    for (size_t i = 0; added && i < rendition->track_count; i++) {
        const struct track *track = rendition->tracks[i];
        const struct segment *segments = &listing->manifest->segments[track->first_segment];
        listing->measured = false;
        for (size_t k = 0; added && k < track->segment_count; k++)
            added = add_segment(listing, track, segments[k]);
    }
    json_decref(listing->sources);
    json_decref(listing->ids);
    return added;
}

static json_t *find_extents(const struct manifest *manifest)
{
    json_t *extents = json_object();
    for (size_t i = 0; manifest->import->settings.whole_files && i < manifest->segment_count; i++) {
        const struct segment *segment = &manifest->segments[i];
        if (segment->ranged &&
            segment->last >= json_integer_value(json_object_get(extents, segment->url)))
            json_object_set_new_nocheck(extents, segment->url, json_integer(segment->last + 1));
    }
    return extents;
}

static void warn(const struct listing *listing)
{
    const char *name = listing->manifest->file->name;
    if (listing->estimate_count) {
        char *url = reference_publish(listing->first_estimate);
        import_warn(listing->import, name,
                    "%zu of %zu sizes are estimates, the first for %s. They serve for planning, "
                    "but an agent refuses a download of another size, so those contents will not "
                    "go live. For real sizes, put the files beside the manifest or use --head",
                    listing->estimate_count, listing->item_count, url);
        free(url);
    }
    if (listing->relative_count)
        import_warn(listing->import, name,
                    "without --base-url the items' URLs are only paths, which an agent looks for "
                    "below its --origin");
}

bool items_add(const struct manifest *manifest, const struct rendition *renditions, size_t count,
               struct error *error)
{
    struct listing listing = {.manifest = manifest,
                              .import = manifest->import,
                              .error = error,
                              .extents = find_extents(manifest)};
    bool added = true;
    for (size_t i = 0; added && i < count; i++)
        added = add_rendition(&listing, &renditions[i]);
    if (added)
        warn(&listing);
    json_decref(listing.extents);
    return added;
}
