/*
 * Makes one update from files of several formats, each recognised by its content. An error's detail
 * starts with "line N: " if the line is known; the caller adds the file. One thread.
 */
#ifndef GGAP_IMPORT_IMPORT_H
#define GGAP_IMPORT_IMPORT_H

#include <stdint.h>

#include "base/text.h"
#include "import/builder.h"

#define IMPORT_FILE_LIMIT ((size_t)256 << 20)

struct import_settings {
    const char
        *base_url;     /* of the manifests' root, as reference_of_root() accepts; NULL if unknown */
    const char *title; /* NULL: taken from each manifest's path */
    double bandwidth;  /* bits a second, to estimate from where a manifest gives none */
    bool whole_files;  /* an item for each file, not for each of its ranges */
    size_t max_segments; /* of one manifest; 0 is the default */
    unsigned decimal;    /* an enum sheet_decimal, for numbers such as 1,500 */
    double reach_within; /* metres; 0 derives no neighbours */
    double reach;        /* of derived neighbours; 0 is REACH_DEFAULT */
};

/* The callbacks that the program supplies. */
struct import_host {
    void (*warn)(void *context, const char *message);
    /* Optional: the size of the file at a URL, from its origin; ERROR_NOT_FOUND if none. */
    bool (*ask_size)(void *context, const char *url, int64_t *size, struct error *error);
    void *context;
};

struct import {
    struct import_settings settings;
    struct import_host host;
    struct builder *builder;
    char *root;      /* the deepest folder that holds all the manifests */
    json_t *owners;  /* by content id: the manifest that made it */
    json_t *covered; /* a set of real paths: the playlists that masters name */
};

struct import_file {
    const char *path;  /* "-" is standard input */
    const char *name;  /* for messages; outlives the import */
    struct text bytes; /* as stored, but unpacked */
    struct text text;  /* after decode_text(DECODE_UNCHECKED), so perhaps in a code page */
    const char *url;   /* where it came from, after redirects; NULL if it is local */
};

struct import_reader {
    bool (*recognises)(struct text text); /* NULL takes every file */
    bool (*read)(struct import *import, const struct import_file *file, struct error *error);
    void (*foresee)(struct import *import, const struct import_file *file); /* optional */
};

void import_open(struct import *import, struct import_settings settings, struct import_host host);
void import_close(struct import *import);

/*
 * With several files, call this for each before adding any, so that readers learn how the files
 * relate. Errors are left for import_add().
 */
void import_foresee(struct import *import, const char *path, struct text bytes);

/* `path` must outlive the import. After a failure the import can only be closed. */
bool import_add(struct import *import, const char *path, struct text bytes, struct error *error);

/* Writes the update, once every file is in. */
bool import_finish(struct import *import, struct buffer *out, struct error *error);

/* For readers. `name` is the file's, or NULL for a warning about the whole import. */
void import_warn(const struct import *import, const char *name, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
