/* Works out which renditions play together, and how a title's views divide. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_RENDITION_SHARES_H
#define GGAP_IMPORT_MANIFEST_RENDITION_SHARES_H

#include "import/manifest/rendition.h"

/* Sets `share` and `needs`, once all of a manifest's renditions have their `content`. */
void rendition_shares_assign(struct manifest *manifest, struct rendition *renditions, size_t count);

#endif
