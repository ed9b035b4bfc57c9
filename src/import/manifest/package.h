/*
 * The files around a manifest, found by their URLs. The root is the deepest folder that holds all
 * the manifests of an import, and --base-url is its URL. No URL reaches above it. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_PACKAGE_H
#define GGAP_IMPORT_MANIFEST_PACKAGE_H

#include <stdint.h>

#include "base/text.h"

/* Folders are real paths. They and their URLs end with a slash. */
struct package {
    char *root, *root_url;
    char *folder, *folder_url; /* the manifest's */
    char *alias_url;           /* optional: where the manifest says that its folder is served */
};

/* Shortens `*root`, which starts as NULL, until it holds this file too. */
void package_widen_root(char **root, const char *path);

/* `root` is NULL or holds `path`. `base_url` is NULL or one that reference_of_root() accepts. */
void package_open(struct package *package, const char *path, const char *root,
                  const char *base_url);
void package_close(struct package *package);

/* The size of the regular file that a URL stands for, or -1. Opens nothing. */
int64_t package_size(const struct package *package, const char *url);

/* Reads such a file, unless a symbolic link leads out of the root. */
bool package_read(const struct package *package, const char *url, size_t limit,
                  struct buffer *bytes, struct error *error);

#endif
