/*
 * Makes one update from files of several formats, each recognised by its content. An error's detail
 * starts with "line N: " if the line is known; the caller adds the file. One thread.
 */
#ifndef GGAP_IMPORT_IMPORT_H
#define GGAP_IMPORT_IMPORT_H

#include <stdint.h>

#include "base/decode.h"
#include "import/builder.h"
#include "import/host.h"

#define IMPORT_FILE_LIMIT ((size_t)256 << 20)

enum import_head {
    IMPORT_HEAD_REMOTE, /* ask the origin about the files of a manifest that came from it */
    IMPORT_HEAD_ALWAYS, /* about every file that is not here; it must answer */
    IMPORT_HEAD_NEVER,
};

enum import_versions {
    IMPORT_VERSIONS_AUTO,    /* digests of local files, and the origin's validators for others */
    IMPORT_VERSIONS_DIGESTS, /* digests, even if that takes downloading the files */
    IMPORT_VERSIONS_NONE,
};

struct import_settings {
    const char *base_url; /* of the manifests' root, as reference_of_root() accepts, or NULL */
    const char *title;    /* NULL: taken from each manifest's path */
    double bandwidth;     /* bits a second, to estimate from where a manifest gives none */
    bool whole_files;     /* an item for each file, not for each of its ranges */
    enum import_head head;
    enum import_versions versions;
    const char *digest_cache; /* the file that remembers digests, or NULL */
    size_t max_segments;      /* of one manifest; 0 is the default */
    unsigned decimal;         /* an enum sheet_decimal, for numbers such as 1,500 */
    bool has_capacity;
    int64_t capacity;    /* for the nodes of a sheet that gives none */
    double reach_within; /* metres; 0 derives no neighbours */
    double reach;        /* of derived neighbours; 0 is REACH_DEFAULT */
};

struct import {
    struct import_settings settings;
    struct import_host host;
    struct builder *builder;
    struct digest_cache *digests;
    char *root;                  /* the deepest folder that holds all the manifests */
    json_t *owners;              /* by content id: the manifest that made it */
    json_t *covered;             /* a set of real paths and URLs: the playlists that masters name */
    struct presentation *listed; /* where a manifest's reader leaves its result */
    bool warned_of_paths;
};

struct import_file {
    const char *path;  /* "-" is standard input; of a URL, its decoded path */
    const char *name;  /* for messages; outlives the import */
    struct text bytes; /* as stored, but unpacked */
    struct text text;  /* after decode_text(DECODE_UNCHECKED), so perhaps in a code page */
    const char *url;   /* where it came from, after redirects; NULL if it is local */
    /* Optional, in place of the import's: the real folder that holds its files, and its URL. */
    const char *root, *root_url;
};

struct import_reader {
    bool (*recognises)(struct text text); /* NULL takes every file */
    bool (*read)(struct import *import, const struct import_file *file, struct error *error);
    void (*foresee)(struct import *import, const struct import_file *file); /* optional */
};

/* A file, its reader, and the memory behind its views. Start from {0}. */
struct import_input {
    struct import_file file;
    const struct import_reader *reader;
    struct buffer stored, unpacked;
    struct decoded decoded;
    char *url, *url_path;
};

void import_open(struct import *import, struct import_settings settings, struct import_host host);
void import_close(struct import *import);

/*
 * Reads up to `limit` bytes from a path or an http(s) URL, which must outlive the import, and finds
 * their format. Unload the input in every case.
 */
bool import_load(const struct import *import, const char *location, size_t limit,
                 struct import_input *input, struct error *error);
/* The same for bytes that are at hand, and that outlive the input. */
bool import_take(const char *path, struct text bytes, struct import_input *input,
                 struct error *error);
void import_unload(struct import_input *input);
bool import_is_manifest(const struct import_input *input);

/* Adds all the files. After a failure, `*culprit` is its index and the import can only be closed.
 */
bool import_add(struct import *import, const struct import_input *inputs, size_t count,
                size_t *culprit, struct error *error);

/* Writes the update, once every file is in. */
bool import_finish(struct import *import, struct buffer *out, struct error *error);

/*
 * In place of those two, for one manifest at a time: foresee each, so that readers learn how they
 * relate, and then list each. The caller frees the presentation, which is NULL for a playlist that
 * a master covers. A failure harms no other manifest.
 */
void import_foresee(struct import *import, const struct import_input *input);
bool import_list(struct import *import, const struct import_input *input,
                 struct presentation **presentation, struct error *error);

/* For readers. `name` is the file's, or NULL for a warning about the whole import. */
void import_warn(const struct import *import, const char *name, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
