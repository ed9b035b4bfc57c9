/*
 * Makes one update from files of several formats, each known by its content. An error's detail
 * starts with "line N: " if it has a place; the caller adds the file. One thread.
 */
#ifndef GGAP_IMPORT_IMPORT_H
#define GGAP_IMPORT_IMPORT_H

#include <stdint.h>

#include "base/text.h"
#include "import/builder.h"

#define IMPORT_FILE_LIMIT ((size_t)256 << 20)

struct import_settings {
    const char *base_url; /* of the folder that holds the manifests; NULL if unknown */
    const char *title;    /* NULL: taken from each manifest's path */
    unsigned decimal;     /* an enum sheet_decimal, for numbers such as 1,500 */
    double reach_within;  /* metres; 0 derives no neighbours */
    double reach;         /* of derived neighbours; 0 is REACH_DEFAULT */
};

/* All that an import does outside its memory. */
struct import_host {
    void (*warn)(void *context, const char *message);
    /* Optional: the size of the file at a URL, from its origin. */
    bool (*ask_size)(void *context, const char *url, int64_t *size, struct error *error);
    void *context;
};

struct import {
    struct import_settings settings;
    struct import_host host;
    struct builder *builder;
};

struct import_file {
    const char *path;  /* "-" is standard input */
    const char *name;  /* for messages; outlives the import */
    struct text bytes; /* as stored, but unpacked */
    struct text text;  /* after decode_text(DECODE_UNCHECKED), so perhaps in a code page */
};

struct import_reader {
    bool (*recognises)(struct text text); /* NULL takes every file */
    bool (*read)(struct import *import, const struct import_file *file, struct error *error);
};

void import_open(struct import *import, struct import_settings settings, struct import_host host);
void import_close(struct import *import);

/* `path` must outlive the import. After a failure the import can only be closed. */
bool import_add(struct import *import, const char *path, struct text bytes, struct error *error);

/* Writes the update, once every file is in. */
bool import_finish(struct import *import, struct buffer *out, struct error *error);

/* For readers. `name` is the file's, or NULL for a warning about the whole import. */
void import_warn(const struct import *import, const char *name, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
