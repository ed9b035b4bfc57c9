/*
 * The files of an item that has many: a numbered template, which is never expanded in memory, or a
 * list, in which each URL keeps only what differs from the one before. Immutable: any thread.
 */
#ifndef GGAP_MODEL_FILES_H
#define GGAP_MODEL_FILES_H

#include "model/field_types.h"
#include "json/value.h"

struct files {
    int64_t count;        /* at least 1 */
    const char *template; /* NULL for a list */
    int64_t first;        /* the template's first number */
    int64_t sized;        /* how many of the files have a known size... */
    int64_t known_bytes;  /* ...and their sum */
    uint64_t fingerprint; /* of everything */
    uint64_t identity;    /* of everything but the URLs */

    const unsigned char *packed; /* a list's entries; private */
    size_t packed_size;
};

/* Reads either form into memory of the input's arena. NULL on error. */
const struct files *files_read(const struct field_input *input);
const struct files *files_copy(const struct files *files, struct arena *arena);
void files_write(const struct files *files, struct buffer *out);
/* The stored form, which only a `stored` input may have. */
void files_save(const struct files *files, struct buffer *out);
/* NULL equals only itself. */
bool files_equal(const struct files *left, const struct files *right);

/* for (files_start(files, &at); files_next(&at);). It is large, so keep it off recursive paths. */
struct files_cursor {
    int64_t index; /* from 0 */
    int64_t size;  /* 0 if unknown */
    struct byte_range range;
    char sha256[FIELD_DIGEST_LENGTH + 1]; /* empty if unknown */
    char url[JSON_VALUE_LONGEST_URL + 1];

    const struct files *files;
    size_t position, url_length;
};

void files_start(const struct files *files, struct files_cursor *cursor);
bool files_next(struct files_cursor *cursor);
/* Moves to a file that exists. O(1) for a template; a list is read up to it. */
void files_seek(struct files_cursor *cursor, int64_t index);

#endif
