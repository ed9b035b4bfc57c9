/*
 * Finds the manifests below some folders, by their endings. It passes over names that start with a
 * dot, and follows a symbolic link unless that leads upwards or to a folder that it has seen.
 * One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_FOLDER_WALK_H
#define GGAP_IMPORT_MANIFEST_FOLDER_WALK_H

#include <stddef.h>

struct folder_visitor {
    /* `path` starts with the folder of that index, as it was given. */
    void (*found)(void *context, size_t folder, const char *path);
    void (*failed)(void *context, const char *path, const char *cause);
    void *context;
};

void folder_walk(const char *const *folders, size_t count, struct folder_visitor visitor);

#endif
