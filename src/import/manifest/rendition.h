/* Groups a manifest's tracks into renditions, and names their contents. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_RENDITION_H
#define GGAP_IMPORT_MANIFEST_RENDITION_H

#include "import/manifest/manifest.h"

/* One quality of one stream, through all its periods and tiles. */
struct rendition {
    const char *content;         /* TITLE/NAME, distinct within the manifest */
    const struct track **tracks; /* in the manifest's order */
    size_t track_count;
};

/* In the manifest's order, and in its arena. Tracks without segments are left out. */
struct rendition *rendition_list(struct manifest *manifest, size_t *count);

#endif
