/* Makes a track of each media playlist that an HLS master names, less backups and previews. */
#include "import/manifest/hls.h"

#include <assert.h>
#include <string.h>

#include "base/decode.h"
#include "base/memory.h"
#include "base/url.h"
#include "import/manifest/hls_lines.h"
#include "import/manifest/hls_master.h"
#include "import/manifest/hls_media.h"
#include "import/manifest/reference.h"

struct master_walk {
    struct manifest *manifest;
    struct hls_master *master;
    json_t *tracks;    /* by URL: a master lists a variant again for each group of audio */
    json_t *primaries; /* by identity: the mention that others may be backups of */
    struct error *error;
};

/* Refuses a file that is no playlist before any of its text is used or quoted in an error. */
static bool add_playlist(struct manifest *manifest, const char *url, size_t line,
                         struct error *error)
{
    struct buffer bytes = {0};
    struct decoded decoded = {0};
    char *final_url = NULL;
    bool added =
        package_read(&manifest->package, url, MANIFEST_MAX_BYTES, &bytes, &final_url, error) &&
        decode_input((struct text){bytes.data ? bytes.data : "", bytes.length}, MANIFEST_MAX_BYTES,
                     DECODE_UTF8, &decoded, error) &&
        (hls_lines_is_playlist(decoded.text) ||
         error_set(error, ERROR_INVALID, "not a playlist: it lacks #EXTM3U")) &&
        manifest_spend(manifest, bytes.length + decoded.text.length, 1, error) &&
        hls_media_add(manifest, decoded.text, final_url, line, error);
    free(final_url);
    buffer_free(&decoded.storage);
    buffer_free(&bytes);
    return added;
}

static bool is_stream(const struct hls_mention *mention)
{
    return mention->tag != HLS_PREVIEW && mention->reference;
}

static char *resolve(const struct master_walk *walk, const struct hls_mention *mention)
{
    return reference_resolve(walk->manifest->package.folder_url, mention->reference, mention->line,
                             walk->error);
}

/* Of streams that are alike, the first on the master's own host, or else the first of all. */
static bool find_primaries(struct master_walk *walk, bool at_home)
{
    for (size_t i = 0; i < walk->master->count; i++) {
        const struct hls_mention *mention = &walk->master->mentions[i];
        if (mention->tag == HLS_VARIANT && !mention->reference)
            return error_set(walk->error, ERROR_INVALID,
                             "line %zu: #EXT-X-STREAM-INF has no URL after it", mention->line);
        if (!is_stream(mention))
            continue;
        char *url = resolve(walk, mention);
        if (!url)
            return false;
        char *identity = hls_master_identify(mention);
        if (url_same_origin(url, walk->manifest->package.folder_url) == at_home &&
            !json_object_get(walk->primaries, identity))
            json_object_set_new_nocheck(walk->primaries, identity, json_integer((json_int_t)i));
        free(identity);
        free(url);
    }
    return true;
}

static const struct hls_mention *primary_of(const struct master_walk *walk,
                                            const struct hls_mention *mention)
{
    char *identity = hls_master_identify(mention);
    const json_t *number = json_object_get(walk->primaries, identity);
    free(identity);
    assert(number);
    return &walk->master->mentions[json_integer_value(number)];
}

/* Whether the last track has another's segments again, or as many on another host. */
static bool is_copy_of(const struct manifest *manifest, size_t number)
{
    const struct track *original = &manifest->tracks[number];
    const struct track *last = &manifest->tracks[manifest->track_count - 1];
    bool same = original->segment_count == last->segment_count;
    for (size_t i = 0; same && i < last->segment_count; i++) {
        const struct segment *one = &manifest->segments[original->first_segment + i];
        const struct segment *other = &manifest->segments[last->first_segment + i];
        bool moved = !url_same_origin(one->url, other->url);
        same = moved || (strcmp(one->url, other->url) == 0 && one->first == other->first);
    }
    return same;
}

static bool add_stream(struct master_walk *walk, struct hls_mention *mention, const char *url,
                       const struct hls_mention *primary)
{
    struct manifest *manifest = walk->manifest;
    struct error cause;
    if (!hls_master_add_track(manifest, mention, walk->error))
        return false;
    if (!add_playlist(manifest, url, mention->line, &cause))
        return error_set(walk->error, cause.kind, "line %zu: %.200s: %s", mention->line,
                         mention->reference, cause.detail);
    bool copy = primary->track != HLS_NO_TRACK && is_copy_of(manifest, primary->track);
    if (copy)
        manifest_empty_track(manifest);
    mention->track = copy ? primary->track : manifest->track_count - 1;
    json_object_set_new_nocheck(walk->tracks, url, json_integer((json_int_t)mention->track));
    return true;
}

/* A backup on another host is not read, and gets no track yet. */
static bool add_mention(struct master_walk *walk, struct hls_mention *mention)
{
    const struct hls_mention *primary = primary_of(walk, mention);
    char *url = resolve(walk, mention);
    char *primary_url = resolve(walk, primary);
    assert(url && primary_url);
    const json_t *known = json_object_get(walk->tracks, url);
    if (known)
        mention->track = (size_t)json_integer_value(known);
    bool added =
        known || !url_same_origin(url, primary_url) || add_stream(walk, mention, url, primary);
    free(primary_url);
    free(url);
    return added;
}

static bool list_master(struct manifest *manifest, struct hls_master *master, struct error *error)
{
    struct master_walk walk = {manifest, master, json_object(), json_object(), error};
    bool listed = find_primaries(&walk, true) && find_primaries(&walk, false);
    for (size_t i = 0; listed && i < master->count; i++)
        listed = !is_stream(&master->mentions[i]) || add_mention(&walk, &master->mentions[i]);
    for (size_t i = 0; listed && i < master->count; i++)
        if (is_stream(&master->mentions[i]) && master->mentions[i].track == HLS_NO_TRACK)
            master->mentions[i].track = primary_of(&walk, &master->mentions[i])->track;
    if (listed)
        hls_master_link(master, manifest);
    json_decref(walk.primaries);
    json_decref(walk.tracks);
    return listed;
}

static bool list_lone(struct manifest *manifest, struct text text, struct error *error)
{
    manifest->lone = true;
    return manifest_add_track(manifest, (struct track){.line = 1}, error) &&
           hls_media_add(manifest, text, manifest->package.folder_url, 0, error);
}

static bool list_playlists(struct manifest *manifest, struct text text, struct error *error)
{
    struct hls_master master = {0};
    bool listed = hls_master_read(&master, text) ? list_master(manifest, &master, error)
                                                 : list_lone(manifest, text, error);
    hls_master_free(&master);
    return listed;
}

static bool list_tracks(struct manifest *manifest, struct error *error)
{
    struct decoded decoded = {0};
    bool listed =
        decode_text(manifest->file->text, MANIFEST_MAX_BYTES, DECODE_UTF8, &decoded, error) &&
        list_playlists(manifest, decoded.text, error);
    buffer_free(&decoded.storage);
    return listed;
}

static bool is_master(struct text text)
{
    struct hls_master master = {0};
    bool found = hls_master_read(&master, text);
    hls_master_free(&master);
    return found;
}

static bool is_preview(struct text text)
{
    struct hls_lines lines = {.rest = text};
    bool found = false;
    while (!found && hls_lines_next(&lines))
        found = hls_lines_tag(&lines, "#EXT-X-I-FRAMES-ONLY") ||
                hls_lines_tag(&lines, "#EXT-X-IMAGES-ONLY");
    hls_lines_free(&lines);
    return found;
}

static bool read_playlist(struct import *import, const struct import_file *file,
                          struct error *error)
{
    /* A master is never skipped, so that one which names a master gets its error. */
    if (file->text.length > MANIFEST_MAX_BYTES || is_master(file->text))
        return manifest_import(import, file, list_tracks, error);
    if (manifest_is_covered(import, file))
        return true;
    if (!is_preview(file->text))
        return manifest_import(import, file, list_tracks, error);
    import_warn(import, file->name,
                "skipped: it lists only I-frames or thumbnails, which stay with the origin");
    return true;
}

/* Marks the playlists that a master names, so that "*.m3u8" does not import them twice. */
static void foresee(struct import *import, const struct import_file *file)
{
    if (file->text.length > MANIFEST_MAX_BYTES)
        return;
    struct package package;
    package_open(&package, import, file);
    struct hls_master master = {0};
    hls_master_read(&master, file->text);
    for (size_t i = 0; i < master.count; i++)
        if (master.mentions[i].reference)
            manifest_cover(import, &package, master.mentions[i].reference);
    hls_master_free(&master);
    package_close(&package);
}

const struct import_reader hls_reader = {hls_lines_is_playlist, read_playlist, foresee};
