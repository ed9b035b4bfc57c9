/* The media playlists that an HLS master playlist names, and how they relate. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_HLS_MASTER_H
#define GGAP_IMPORT_MANIFEST_HLS_MASTER_H

#include "import/manifest/manifest.h"

#define HLS_NO_TRACK SIZE_MAX

enum hls_tag {
    HLS_VARIANT, /* #EXT-X-STREAM-INF */
    HLS_MEDIA,   /* #EXT-X-MEDIA */
    HLS_PREVIEW, /* I-frames or thumbnails, which are not imported */
};

/* A media playlist as a master names it. */
struct hls_mention {
    enum hls_tag tag;
    const char *attributes;
    const char *reference; /* NULL for media within the variants' own segments, or by mistake */
    size_t line;
    size_t track; /* for the caller to set: the number of the track that serves it */
};

/* Start from {0}. */
struct hls_master {
    struct hls_mention *mentions;
    size_t count, reserved;
    struct arena arena;
};

/* Returns whether the text names any variant, or media with a URL. Free it in either case. */
bool hls_master_read(struct hls_master *master, struct text text);
void hls_master_free(struct hls_master *master);

/* Adds a track, as yet without segments. */
bool hls_master_add_track(struct manifest *manifest, const struct hls_mention *mention,
                          struct error *error);

/* A text that a stream and its backups have in common. For the caller to free(). */
char *hls_master_identify(const struct hls_mention *mention);

/* Notes in the mentions' tracks which are defaults, and which audio each video plays with. */
void hls_master_link(const struct hls_master *master, struct manifest *manifest);

#endif
