/* Follows each track of a manifest through its periods and tiles. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_LADDERS_H
#define GGAP_IMPORT_MANIFEST_LADDERS_H

#include "import/manifest/manifest.h"

/*
 * For each track, the one that leads its rendition, or NULL if it has no segments. The list is in
 * the manifest's arena.
 */
const struct track **ladders_find_leads(struct manifest *manifest);

#endif
