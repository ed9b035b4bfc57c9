/* Names a title by the path of its manifest. Results are for the caller to free(). Any thread. */
#ifndef GGAP_IMPORT_MANIFEST_TITLE_H
#define GGAP_IMPORT_MANIFEST_TITLE_H

#include <stdbool.h>

/* Whether packagers give this name to every title's files or folders. */
bool title_is_generic(const char *name);

/* The file's name without its ending. */
char *title_find_stem(const char *path);

/*
 * The manifest's folder, less any last steps that only name a format: "show/e01" for
 * "/show/e01/hls/master.m3u8". Bytes that an id cannot have are percent-encoded.
 */
char *title_find_folder(const char *path);

/* That folder, and the stem unless it is generic or repeats the folder's name. It may be empty. */
char *title_from_path(const char *path);

#endif
