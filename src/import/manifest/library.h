/*
 * Reads many manifests, and hands over one title at a time, so that memory does not grow with their
 * number. A manifest that cannot be read is reported and passed over. One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_LIBRARY_H
#define GGAP_IMPORT_MANIFEST_LIBRARY_H

#include "import/import.h"
#include "import/manifest/presentation.h"
#include "import/manifest/sources.h"

struct library_title {
    struct presentation *presentation;
    bool is_complete; /* all of its folder was searched, so it has no other manifest */
    bool has_failure; /* one of its manifests could not be read */
};

struct library_visitor {
    /* The title is lent. False ends the reading. */
    bool (*take)(void *context, const struct library_title *title);
    void (*failed)(void *context, const char *location, const char *cause);
    void (*progress)(void *context, size_t done, size_t total); /* in manifests */
    void *context;
};

/* A title in the import's settings goes to the first video; any other is then reported. */
void library_read(struct import *import, const struct sources *sources,
                  struct library_visitor visitor);

#endif
