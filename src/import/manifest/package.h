/*
 * The files around a manifest, found by their URLs. The root is the deepest folder that holds all
 * the manifests of an import, and --base-url is its URL. No URL reaches above it. A manifest that
 * came from a URL has no root, and so reaches no local file. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_PACKAGE_H
#define GGAP_IMPORT_MANIFEST_PACKAGE_H

#include <sys/stat.h>

#include "import/import.h"

/* Local folders are real paths. They and their URLs end with a slash. */
struct package {
    char *root, *root_url;
    char *folder, *folder_url; /* the manifest's */
    char *alias_url;           /* optional: where the manifest says that its folder is served */
    const struct import_host *host; /* only if the manifest came from a URL */
    double deadline;                /* for fetching its playlists */
};

/* Shortens `*root`, which starts as NULL, until it holds this file too. */
void package_widen_root(char **root, const char *path);

void package_open(struct package *package, const struct import *import,
                  const struct import_file *file);
void package_close(struct package *package);

/* The path of the regular file that a URL stands for, to free(), or NULL. Both open nothing. */
char *package_find(const struct package *package, const char *url, struct stat *status);
char *package_find_real(const struct package *package, const char *url);

/*
 * Fetches a playlist; or reads its file, unless a symbolic link leads out of the root. The caller
 * frees `*final_url`, the base of its references, in every case.
 */
bool package_read(const struct package *package, const char *url, size_t limit,
                  struct buffer *bytes, char **final_url, struct error *error);

#endif
