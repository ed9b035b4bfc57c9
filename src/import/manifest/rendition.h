/* Groups a manifest's tracks into renditions, and describes their contents. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_RENDITION_H
#define GGAP_IMPORT_MANIFEST_RENDITION_H

#include "import/manifest/manifest.h"

/* One quality of one stream, through all its periods and tiles. */
struct rendition {
    const char *content; /* TITLE/NAME, distinct within the manifest */
    const char *title;
    double share;       /* of the title's views */
    const char **needs; /* the distinct contents of the manifest that it cannot play without */
    size_t need_count;
    const struct track **tracks; /* in the manifest's order */
    size_t track_count;
    const struct track *lead; /* the one that stands for all; not an advert's */
};

/* In the manifest's order, and in its arena. Tracks without segments are left out. */
struct rendition *rendition_list(struct manifest *manifest, size_t *count);

/* Of all its tiles, in the lead's period. */
double rendition_bandwidth(const struct rendition *rendition);

#endif
