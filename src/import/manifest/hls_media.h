/* Lists the segments of an HLS media playlist. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_MANIFEST_HLS_MEDIA_H
#define GGAP_IMPORT_MANIFEST_MANIFEST_HLS_MEDIA_H

#include "import/manifest/manifest.h"

/*
 * Adds them to the manifest's last track. `url` is the playlist's. If a master playlist names it,
 * `master_line` is the line that does, and later errors about its segments give that line;
 * otherwise it is 0.
 */
bool hls_media_add(struct manifest *manifest, struct text text, const char *url, size_t master_line,
                   struct error *error);

#endif
