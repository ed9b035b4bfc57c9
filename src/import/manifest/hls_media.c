/* Reads the tags and segments of an HLS media playlist. */
#include "import/manifest/hls_media.h"

#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "import/manifest/hls_lines.h"

struct playlist {
    struct manifest *manifest;
    const char *url;
    size_t master_line;
    struct hls_lines lines;
    struct segment next; /* what the tags so far say of the next segment */
    bool announced;      /* it has its #EXTINF */
    bool follows;        /* its range starts where the previous one ended */
    bool gap, ended, warned;
    double bitrate;
    struct segment previous;
    char *previous_reference;
    struct error *error;
};

static bool refuse(const struct playlist *playlist, const char *cause)
{
    return error_set(playlist->error, ERROR_INVALID, "line %zu: %s", playlist->lines.number, cause);
}

static bool add(struct playlist *playlist, const char *reference, struct segment segment)
{
    struct manifest *manifest = playlist->manifest;
    if (strstr(reference, "{$"))
        return refuse(playlist, "variables (#EXT-X-DEFINE) are not supported; write the URL out");
    segment.line = playlist->lines.number;
    if (!manifest_add_segment(manifest, playlist->url, reference, segment, playlist->error))
        return false;
    if (playlist->master_line)
        manifest->segments[manifest->segment_count - 1].line = playlist->master_line;
    return true;
}

static bool parse_range(struct playlist *playlist, const char *text, struct segment *segment,
                        bool *follows)
{
    uint64_t length = 0;
    uint64_t offset = 0;
    bool valid = manifest_scan_whole(&text, &length);
    *follows = *text != '@';
    if (!*follows) {
        text++;
        valid = valid && manifest_scan_whole(&text, &offset);
    }
    if (!valid || *text || !length || length > UNITS_MAX_SIZE || offset > UNITS_MAX_SIZE)
        return refuse(playlist, "a byte range must be LENGTH or LENGTH@OFFSET, such as 1000@0");
    segment->ranged = true;
    segment->first = (int64_t)offset;
    segment->last = (int64_t)(offset + length - 1);
    return true;
}

static bool read_range(struct playlist *playlist, const char *value)
{
    return parse_range(playlist, value, &playlist->next, &playlist->follows);
}

static bool read_duration(struct playlist *playlist, const char *value)
{
    char *number = memory_format("%.*s", (int)strcspn(value, ", \t"), value);
    playlist->announced = !units_parse_number(number, &playlist->next.seconds);
    free(number);
    return playlist->announced || refuse(playlist, "#EXTINF must give seconds, such as 6.0");
}

static bool read_map(struct playlist *playlist, const char *value)
{
    char *reference = hls_lines_attribute(value, "URI");
    char *range = hls_lines_attribute(value, "BYTERANGE");
    struct segment segment = {.role = SEGMENT_HEADER};
    bool follows = false;
    bool added = reference && *reference
                     ? (!range || parse_range(playlist, range, &segment, &follows)) &&
                           add(playlist, reference, segment)
                     : refuse(playlist, "#EXT-X-MAP needs a URI");
    free(range);
    free(reference);
    return added;
}

static bool read_bitrate(struct playlist *playlist, const char *value)
{
    uint64_t kilobits = 0;
    if (!manifest_scan_whole(&value, &kilobits) || *value)
        return refuse(playlist, "#EXT-X-BITRATE must be a whole number");
    playlist->bitrate = (double)kilobits * 1000;
    return true;
}

static bool read_gap(struct playlist *playlist, const char *value)
{
    (void)value;
    return playlist->gap = true;
}

static bool read_end(struct playlist *playlist, const char *value)
{
    (void)value;
    return playlist->ended = true;
}

static bool read_type(struct playlist *playlist, const char *value)
{
    playlist->ended |= strcasecmp(value, "VOD") == 0;
    return true;
}

static bool read_variant(struct playlist *playlist, const char *value)
{
    (void)value;
    return refuse(playlist, "this must be a media playlist, which has no #EXT-X-STREAM-INF");
}

static const struct {
    const char *name;
    bool (*read)(struct playlist *playlist, const char *value);
} tags[] = {
    {"#EXTINF", read_duration},
    {"#EXT-X-BYTERANGE", read_range},
    {"#EXT-X-MAP", read_map},
    {"#EXT-X-BITRATE", read_bitrate},
    {"#EXT-X-GAP", read_gap},
    {"#EXT-X-ENDLIST", read_end},
    {"#EXT-X-PLAYLIST-TYPE", read_type},
    {"#EXT-X-STREAM-INF", read_variant},
};

/*
 * Starts a range without an offset where the previous one ended. RFC 8216 wants both in one file,
 * but players do not check, and the items must match what players fetch.
 */
static bool follow(struct playlist *playlist, const char *reference, struct segment *segment)
{
    if (!playlist->previous_reference)
        return true;
    if (!playlist->previous.ranged)
        return refuse(playlist, "a byte range needs its @OFFSET, unless it follows another range");
    segment->first += playlist->previous.last + 1;
    segment->last += playlist->previous.last + 1;
    if (!playlist->warned && strcmp(reference, playlist->previous_reference)) {
        playlist->warned = true;
        import_warn(playlist->manifest->import, playlist->manifest->file->name,
                    "line %zu: a byte range of %.200s has no @OFFSET and follows one of another "
                    "file; it is taken to start where that ended",
                    playlist->master_line ? playlist->master_line : playlist->lines.number,
                    reference);
    }
    return true;
}

static bool read_segment(struct playlist *playlist, const char *reference)
{
    struct segment segment = playlist->next;
    if (!playlist->announced)
        return refuse(playlist, "a segment needs an #EXTINF before it");
    if (playlist->follows && !follow(playlist, reference, &segment))
        return false;
    if (segment.ranged && segment.last >= UNITS_MAX_SIZE)
        return refuse(playlist, "the byte range ends past 2^53");
    segment.bandwidth = playlist->bitrate;
    bool added = playlist->gap || add(playlist, reference, segment);
    free(playlist->previous_reference);
    playlist->previous_reference = memory_copy_text(reference);
    playlist->previous = segment;
    playlist->next = (struct segment){0};
    playlist->announced = playlist->follows = playlist->gap = false;
    return added;
}

static bool read_line(struct playlist *playlist)
{
    const struct buffer *line = &playlist->lines.line;
    if (strlen(line->data) != line->length)
        return refuse(playlist, "there is a NUL byte");
    if (line->data[0] != '#')
        return read_segment(playlist, line->data);
    for (size_t i = 0; i < ARRAY_LENGTH(tags); i++) {
        const char *value = hls_lines_tag(&playlist->lines, tags[i].name);
        if (value)
            return tags[i].read(playlist, value);
    }
    return true;
}

bool hls_media_add(struct manifest *manifest, struct text text, const char *url, size_t master_line,
                   struct error *error)
{
    struct playlist playlist = {.manifest = manifest,
                                .url = url,
                                .master_line = master_line,
                                .lines = {.rest = text},
                                .error = error};
    bool read = true;
    while (read && hls_lines_next(&playlist.lines))
        read = read_line(&playlist);
    if (read && !playlist.ended)
        read = error_set(error, ERROR_INVALID,
                         "this playlist is live, or cut short: it has no "
                         "#EXT-X-ENDLIST. " MANIFEST_LIVE_REASON);
    if (read && playlist.announced)
        read = refuse(&playlist, "the last #EXTINF has no segment after it");
    if (read && !playlist.previous_reference)
        read = error_set(error, ERROR_INVALID, "it lists no segments");
    free(playlist.previous_reference);
    hls_lines_free(&playlist.lines);
    return read;
}
