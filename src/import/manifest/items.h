/* Turns segments into items: gives each an id and a size, and warns of guesses. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_ITEMS_H
#define GGAP_IMPORT_MANIFEST_ITEMS_H

#include "import/manifest/rendition.h"

/* Adds the renditions to the import's update. */
bool items_add(const struct manifest *manifest, const struct rendition *renditions, size_t count,
               struct error *error);

#endif
