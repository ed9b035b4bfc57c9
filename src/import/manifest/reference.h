/*
 * The URLs of a manifest. Where the origin is unknown they are resolved against a stand-in, which
 * reference_publish() takes off again. Results are for the caller to free(). Any thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_REFERENCE_H
#define GGAP_IMPORT_MANIFEST_REFERENCE_H

#include "base/buffer.h"
#include "base/error.h"

#define REFERENCE_MAX_LENGTH 2048

/*
 * What --base-url means: a folder's URL, with its final slash; the stand-in for NULL. Returns NULL
 * unless the text is an http or https URL without a query.
 */
char *reference_of_root(const char *text);

/* A URL that was typed or that a redirect gave, as references are spelt. NULL if it is invalid. */
char *reference_of_document(const char *text);

/* As RFC 3986 has it, less the fragment. NULL unless the result is an http or https URL. */
char *reference_resolve(const char *base, const char *reference, size_t line, struct error *error);

/* True if the URL has a real host. */
bool reference_has_origin(const char *url);
/* The URL as an item gives it: only a path if it has no origin. */
char *reference_publish(const char *url);

/* Appends a file's path, percent-encoded. */
void reference_add_path(struct buffer *url, const char *path);
/* The path of a valid URL, for naming things and never for opening them. */
char *reference_decode_path(const char *url);
/* The decoded path of `url` below the URL of a folder, or NULL if it is or leads elsewhere. */
char *reference_path_below(const char *url, const char *folder);

#endif
