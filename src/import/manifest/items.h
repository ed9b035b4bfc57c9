/* Makes an item of each segment, as `ggap import` prints them. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_ITEMS_H
#define GGAP_IMPORT_MANIFEST_ITEMS_H

#include "import/import.h"
#include "import/manifest/presentation.h"

/* Adds a content for each stream to the import's update, unless another manifest has made it. */
bool items_add(struct import *import, struct presentation *presentation, struct error *error);

#endif
