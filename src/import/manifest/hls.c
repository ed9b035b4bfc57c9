/* Reads an HLS master playlist, and makes a track of each media playlist that it names. */
#include "import/manifest/hls.h"

#include <string.h>

#include "base/decode.h"
#include "base/memory.h"
#include "import/manifest/hls_lines.h"
#include "import/manifest/hls_media.h"
#include "import/manifest/reference.h"

/* A media playlist as a master names it. */
struct mention {
    char *attributes, *reference;
    bool variant; /* by #EXT-X-STREAM-INF, not #EXT-X-MEDIA */
    size_t line;
};

/*
 * Steps to the next media playlist; its reference is NULL if it lacks one. I-frame playlists are
 * passed over: they point into the variants' files.
 */
static bool next_mention(struct hls_lines *lines, struct mention *mention)
{
    free(mention->attributes);
    free(mention->reference);
    *mention = (struct mention){0};
    while (hls_lines_next(lines)) {
        const char *media = hls_lines_tag(lines, "#EXT-X-MEDIA");
        const char *variant = hls_lines_tag(lines, "#EXT-X-STREAM-INF");
        if (mention->variant) {
            if (lines->line.data[0] != '#')
                mention->reference = memory_copy_text(lines->line.data);
            if (mention->reference || variant || media)
                break;
        } else if (variant) {
            *mention = (struct mention){memory_copy_text(variant), NULL, true, lines->number};
        } else if (media && (mention->reference = hls_lines_attribute(media, "URI"))) {
            mention->attributes = memory_copy_text(media);
            mention->line = lines->number;
            break;
        }
    }
    return mention->attributes != NULL;
}

static bool read_rate(const struct mention *mention, const char *name, double *rate,
                      struct error *error)
{
    char *text = hls_lines_attribute(mention->attributes, name);
    const char *rest = text;
    uint64_t value = 0;
    bool valid = !text || (manifest_scan_whole(&rest, &value) && !*rest);
    free(text);
    *rate = (double)value;
    return valid || error_set(error, ERROR_INVALID, "line %zu: %s must be a whole number",
                              mention->line, name);
}

static bool read_height(const struct mention *mention, uint64_t *height, struct error *error)
{
    char *text = hls_lines_attribute(mention->attributes, "RESOLUTION");
    const char *rest = text;
    bool valid = !text || (manifest_scan_whole(&rest, height) && (*rest == 'x' || *rest == 'X'));
    if (text && valid) {
        rest++;
        valid = manifest_scan_whole(&rest, height) && !*rest;
    }
    free(text);
    return valid || error_set(error, ERROR_INVALID, "line %zu: RESOLUTION must be such as 1280x720",
                              mention->line);
}

static const char *find_kind(const struct mention *mention)
{
    static const char *const kinds[][2] = {
        {"AUDIO", "audio"}, {"VIDEO", "video"}, {"SUBTITLES", "text"}, {"mp4a", "audio"},
        {"ac-3", "audio"},  {"ec-3", "audio"},  {"opus", "audio"},     {"flac", "audio"}};
    char *text = hls_lines_attribute(mention->attributes, mention->variant ? "CODECS" : "TYPE");
    const char *kind = "";
    for (size_t i = 0; text && !strchr(text, ',') && i < ARRAY_LENGTH(kinds); i++)
        if (strncasecmp(text, kinds[i][0], strlen(kinds[i][0])) == 0)
            kind = kinds[i][1];
    free(text);
    return kind;
}

static bool add_track(struct manifest *manifest, const struct mention *mention, struct error *error)
{
    struct track track = {.line = mention->line};
    if (!read_rate(mention, "BANDWIDTH", &track.bandwidth, error) ||
        !read_rate(mention, "AVERAGE-BANDWIDTH", &track.average, error) ||
        !read_height(mention, &track.height, error))
        return false;
    char *language = hls_lines_attribute(mention->attributes, "LANGUAGE");
    char *group = hls_lines_attribute(mention->attributes, "GROUP-ID");
    char *name = hls_lines_attribute(mention->attributes, "NAME");
    char *label = group && name ? memory_format("%s-%s", group, name) : memory_copy_text(name);
    track.kind = track.height ? "video" : find_kind(mention);
    track.language = language;
    track.label = label;
    bool added = manifest_add_track(manifest, track, error);
    free(label);
    free(name);
    free(group);
    free(language);
    return added;
}

/* Refuses a file that is no playlist before any of its text is used or quoted in an error. */
static bool add_playlist(struct manifest *manifest, const char *url, size_t line,
                         struct error *error)
{
    struct buffer bytes = {0};
    struct decoded decoded = {0};
    bool added = package_read(&manifest->package, url, MANIFEST_MAX_BYTES, &bytes, error) &&
                 decode_input((struct text){bytes.data ? bytes.data : "", bytes.length},
                              MANIFEST_MAX_BYTES, DECODE_UTF8, &decoded, error) &&
                 (hls_lines_is_playlist(decoded.text) ||
                  error_set(error, ERROR_INVALID, "not a playlist: it lacks #EXTM3U")) &&
                 manifest_spend(manifest, bytes.length + decoded.text.length, 1, error) &&
                 hls_media_add(manifest, decoded.text, url, line, error);
    buffer_free(&decoded.storage);
    buffer_free(&bytes);
    return added;
}

/* `seen` is a set of URLs: a master lists a variant again for each group of audio. */
static bool add_mention(struct manifest *manifest, const struct mention *mention, json_t *seen,
                        struct error *error)
{
    if (!mention->reference)
        return error_set(error, ERROR_INVALID, "line %zu: #EXT-X-STREAM-INF has no URL after it",
                         mention->line);
    char *url =
        reference_resolve(manifest->package.folder_url, mention->reference, mention->line, error);
    bool added = url != NULL;
    if (url && !json_object_get(seen, url)) {
        json_object_set_new_nocheck(seen, url, json_true());
        struct error cause;
        added = add_track(manifest, mention, error) &&
                (add_playlist(manifest, url, mention->line, &cause) ||
                 error_set(error, ERROR_INVALID, "line %zu: %.200s: %s", mention->line,
                           mention->reference, cause.detail));
    }
    free(url);
    return added;
}

static bool list_playlists(struct manifest *manifest, struct text text, struct error *error)
{
    struct hls_lines lines = {.rest = text};
    struct mention mention = {0};
    json_t *seen = json_object();
    bool listed = true;
    while (listed && next_mention(&lines, &mention))
        listed = add_mention(manifest, &mention, seen, error);
    free(mention.attributes);
    free(mention.reference);
    json_decref(seen);
    hls_lines_free(&lines);
    if (!listed || manifest->track_count)
        return listed;
    manifest->lone = true;
    return manifest_add_track(manifest, (struct track){.line = 1}, error) &&
           hls_media_add(manifest, text, manifest->package.folder_url, 0, error);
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
    struct hls_lines lines = {.rest = text};
    struct mention mention = {0};
    bool found = next_mention(&lines, &mention);
    free(mention.attributes);
    free(mention.reference);
    hls_lines_free(&lines);
    return found;
}

static bool read_playlist(struct import *import, const struct import_file *file,
                          struct error *error)
{
    /*
     * Skips a media playlist that a master names, as it is read through that. A master is never
     * skipped, so that one which names a master gets its error.
     */
    if (!is_master(file->text) && manifest_is_covered(import, file->path))
        return true;
    return manifest_import(import, file, list_tracks, error);
}

/* Marks a playlist as named by a master, so that "*.m3u8" does not import it twice. */
static void note_mention(struct import *import, const struct package *package,
                         const char *reference)
{
    struct error ignored;
    char *url = reference_resolve(package->folder_url, reference, 0, &ignored);
    char *below = url ? reference_path_below(url, package->folder_url) : NULL;
    if (below) {
        char *path = memory_format("%s%s", package->folder, below);
        manifest_cover(import, path);
        free(path);
    }
    free(below);
    free(url);
}

static void foresee(struct import *import, const struct import_file *file)
{
    manifest_foresee(import, file);
    if (file->text.length > MANIFEST_MAX_BYTES)
        return;
    struct package package;
    package_open(&package, file->path, NULL, import->settings.base_url);
    struct hls_lines lines = {.rest = file->text};
    struct mention mention = {0};
    while (next_mention(&lines, &mention))
        if (mention.reference)
            note_mention(import, &package, mention.reference);
    hls_lines_free(&lines);
    package_close(&package);
}

const struct import_reader hls_reader = {hls_lines_is_playlist, read_playlist, foresee};
