/*
 * What DASH and HLS have in common: tracks, each a run of segments. A reader lists them, and
 * manifest_import() makes a presentation of them. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_MANIFEST_H
#define GGAP_IMPORT_MANIFEST_MANIFEST_H

#include "base/arena.h"
#include "import/import.h"
#include "import/manifest/package.h"

#define MANIFEST_MAX_BYTES ((size_t)16 << 20)
/* Of a range: up to the end of the file. */
#define MANIFEST_TO_END INT64_C(-1)

#define MANIFEST_LIVE_REASON                                                                       \
    "A live stream cannot be placed: its segments keep changing, and a content is a fixed set of " \
    "items. Import the recording once it has ended"

enum segment_role {
    SEGMENT_MEDIA,
    SEGMENT_HEADER, /* initialisation or index, which has no duration */
    /* A count of segments that comes from a rounded duration may be off by one. */
    SEGMENT_LAST,   /* left out if only the one before it exists */
    SEGMENT_BEYOND, /* taken only if its file is there */
};

struct segment {
    const char *url;
    enum segment_role role;
    bool ranged;
    bool by_query; /* the query chooses its bytes, so a file at its path says nothing of them */
    int64_t first, last;
    double seconds;   /* 0 if unknown */
    double bandwidth; /* bits a second; 0 for the track's */
    size_t line;
};

enum track_use {
    TRACK_VIDEO, /* tiles too, and what may be video for all that the manifest says */
    TRACK_AUDIO,
    TRACK_TEXT,
    TRACK_IMAGE,
    TRACK_TRICK,
    TRACK_BASE, /* what tiles have in common */
    TRACK_DATA,
    TRACK_USES
};

/* Texts are never NULL, and last as long as the manifest. */
struct track {
    const char *kind; /* "video", "audio", "text", "tiles" and so on; empty if unknown */
    const char *language;
    const char *family; /* whatever else tracks must share to be one rendition */
    const char *label;  /* tells apart renditions that are otherwise alike */
    const char *tile;   /* its place in the picture; empty for all of it */
    uint64_t height;    /* of the whole picture; 0 if unknown */
    double bandwidth;   /* bits a second, as names give it; 0 if unknown */
    double average;     /* the same for estimates, if that is known to be less */
    enum track_use use;
    bool optional;       /* played only by viewers who choose it */
    bool silent;         /* video that plays with the default audio */
    uint64_t priority;   /* among tracks of one use, players start with the highest */
    size_t set;          /* the same for tracks that a player switches between by itself */
    const size_t *needs; /* the numbers of the tracks that the manifest says it plays with */
    size_t need_count;
    size_t period, line;
    size_t first_segment, segment_count;
};

struct manifest {
    struct import *import;
    const struct import_file *file;
    struct package package;
    struct track *tracks;
    struct segment *segments;
    size_t track_count, reserved_tracks, segment_count, reserved_segments;
    size_t spent_bytes; /* of URLs and playlists */
    bool lone;          /* a media playlist, which says nothing of what it is */
    struct arena arena;
};

typedef bool manifest_lister(struct manifest *manifest, struct error *error);

/* Notes that a playlist is read as part of a master, under whatever path. */
void manifest_cover(struct import *import, const struct package *package, const char *reference);
bool manifest_is_covered(const struct import *import, const struct import_file *file);

/* Leaves in the import's `listed` a stream for each rendition that `list` finds. */
bool manifest_import(struct import *import, const struct import_file *file, manifest_lister *list,
                     struct error *error);

/* The rest is for listers. Each refuses to pass a limit, which bounds time and memory. */
bool manifest_add_track(struct manifest *manifest, struct track track, struct error *error);
/* To the last track, with the URL that `reference` has from `base`. */
bool manifest_add_segment(struct manifest *manifest, const char *base, const char *reference,
                          struct segment segment, struct error *error);
bool manifest_spend(struct manifest *manifest, size_t bytes, size_t line, struct error *error);

/* Takes back the last track's segments, so that it is left out. */
void manifest_empty_track(struct manifest *manifest);

/* Whether a player would rather start with one track than with another of the same manifest. */
bool manifest_prefers(const struct track *one, const struct track *other);

/* Reads up to 19 digits and steps past them. */
bool manifest_scan_whole(const char **text, uint64_t *value);

#endif
