/*
 * An item's version: "bytes:" and a digest of its bytes, or "origin:" and a digest of its files'
 * validators, or "mixed:" if it has files of both kinds. Neither URLs nor file times go into it.
 * One thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_VERSION_H
#define GGAP_IMPORT_MANIFEST_VERSION_H

#include "import/import.h"
#include "import/manifest/presentation.h"

struct version {
    char text[32]; /* empty for none */
};

/* The segments of one item. */
struct version_subject {
    struct import *import;
    struct presentation *presentation;
    const struct media_segment *segments;
    size_t count;
};

/* As the import's settings ask. Fails if a file that is needed for it cannot be read. */
bool version_make(const struct version_subject *subject, struct version *version,
                  struct error *error);

/*
 * The same for an item that the catalogue has with the same files, at version `stored`. If that is
 * of the other kind, it is checked in its own way, which may take HEAD requests or downloads, and
 * kept if it still holds. So going from a folder to URLs, or back, replaces nothing.
 */
bool version_renew(const struct version_subject *subject, const char *stored,
                   struct version *version, struct error *error);

#endif
