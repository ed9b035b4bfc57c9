/*
 * The URLs of a manifest. Where the origin is unknown they are resolved against a stand-in, which
 * url_publish() takes off again. Results are for the caller to free(). Any thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_URL_H
#define GGAP_IMPORT_MANIFEST_URL_H

#include "base/buffer.h"
#include "base/error.h"

#define URL_MAX_LENGTH 2048

/*
 * What --base-url means: a folder's URL, with its final slash; the stand-in for NULL. Returns NULL
 * unless the text is an http or https URL without a query.
 */
char *url_of_root(const char *text);

/* As RFC 3986 has it, less the fragment. NULL unless the result is an http or https URL. */
char *url_resolve(const char *base, const char *reference, size_t line, struct error *error);

/* True if the URL has a real host. */
bool url_has_origin(const char *url);
/* The URL as an item gives it: only a path if it has no origin. */
char *url_publish(const char *url);

/* Appends a file's path, percent-encoded. */
void url_add_path(struct buffer *url, const char *path);
/* The decoded path of `url` below the URL of a folder, or NULL if it is or leads elsewhere. */
char *url_path_below(const char *url, const char *folder);

#endif
