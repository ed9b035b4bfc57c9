/*
 * The files of an item that has many: a numbered template, which is never expanded in memory, or a
 * list, in which each URL keeps only what differs from the one before. Immutable: any thread.
 */
#ifndef GGAP_MODEL_FILES_H
#define GGAP_MODEL_FILES_H

#include "model/file_set.h"

/* Reads either form into memory of the input's arena. NULL on error. */
const struct files *files_read(const struct field_input *input);
void files_write(const struct files *files, struct buffer *out);
/* The stored form, which only a `stored` input may have. */
void files_save(const struct files *files, struct buffer *out);
/* NULL equals only itself. */
bool files_equal(const struct files *left, const struct files *right);

/* for (files_start(files, &at); files_next(&at);) */
void files_start(const struct files *files, struct files_cursor *cursor);
bool files_next(struct files_cursor *cursor);
/* Moves to a file that exists. O(1) for a template; a list is read up to it. */
void files_seek(struct files_cursor *cursor, int64_t index);

#endif
