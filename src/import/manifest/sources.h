/*
 * The manifests that folders, paths and URLs stand for, each with its title. A title is the
 * manifest's path at the origin, which is the same however it is reached; without --base-url, a
 * local one's path from the working folder. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_SOURCES_H
#define GGAP_IMPORT_MANIFEST_SOURCES_H

#include <stdbool.h>

#include "base/arena.h"

struct manifest_source {
    const char *location;        /* a path or a URL */
    const char *root, *root_url; /* as in struct import_file; NULL for a URL */
    const char *title;
    const char *folder; /* the title's; only manifests that agree in it may share files */
    bool is_dash;       /* by its name */
    bool is_complete;   /* all of that folder was searched */
};

struct sources_settings {
    const char *base_url; /* of the deepest folder that holds all that is local; or NULL */
    const char *strip;    /* a path to leave out at the start of titles; or NULL */
    void (*failed)(void *context, const char *location, const char *cause);
    void *context;
};

/* In order of title, step by step, and DASH first. */
struct sources {
    struct manifest_source *list;
    size_t count, reserved;
    struct arena arena;
};

/* `operands` ends with NULL. */
void sources_find(struct sources *sources, char *const *operands,
                  const struct sources_settings *settings);
void sources_free(struct sources *sources);

#endif
