/*
 * A title as its manifests describe it, once every segment has a size: streams, which become
 * contents. import/manifest/items.h and parts.h make their items. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_PRESENTATION_H
#define GGAP_IMPORT_MANIFEST_PRESENTATION_H

#include <jansson.h>
#include <stdint.h>

#include "base/arena.h"
#include "import/builder.h"

/* What is known of the file at a URL. */
struct media_file {
    const char *url;       /* as reference_resolve() gives it */
    const char *name;      /* for an item's id */
    const char *path;      /* NULL unless it is here */
    int64_t size;          /* -1 if unknown */
    int64_t extent;        /* where the last of its closed ranges ends */
    uint64_t stamp;        /* of a local file: changes with any write; 0 if too recent to tell */
    const char *validator; /* from the origin, or NULL */
    bool asked;            /* the origin was */
    const char *fault;     /* why it told no size, or NULL */
    enum error_kind fault_kind;
};

/* A file, or a range of one. */
struct media_segment {
    struct media_file *file;
    int64_t first, size;
    bool ranged, estimated;
    bool header;    /* initialisation or index */
    uint32_t tile;  /* numbered from 0 in its stream; each plays from the start */
    double seconds; /* 0 if unknown */
    struct place place;
};

struct stream {
    const char *name; /* its content's id, after the title and a slash */
    double share;
    size_t *needs; /* indices of other streams */
    size_t need_count, reserved_needs;
    struct media_segment *segments; /* distinct, and in the order of play */
    size_t segment_count, reserved_segments;
};

struct presentation {
    const char *title;
    const char *source, *format; /* of its first manifest: its name, and "dash" or "hls" */
    size_t manifest_count;
    struct stream *streams;
    size_t stream_count, reserved_streams;
    struct presentation *merged; /* a chain of those whose files it now refers to */
    struct arena arena;
};

struct presentation *presentation_create(const char *title, const char *source);
/* Accepts NULL. */
void presentation_free(struct presentation *presentation);

/* The pointer is valid until the next stream is added. */
struct stream *presentation_add_stream(struct presentation *presentation, const char *name);
void presentation_add_segment(struct stream *stream, struct media_segment segment);
/* Ignores a repeat, and a stream's need of itself. */
void presentation_add_need(struct presentation *presentation, size_t stream, size_t needed);

/* A new object with the content's id, title, share and needs. */
json_t *presentation_describe(const struct presentation *presentation, const struct stream *stream);
/* Adds the url and any range to an item, or to an entry of its files. */
void presentation_locate(const struct media_segment *segment, json_t *object);

#endif
