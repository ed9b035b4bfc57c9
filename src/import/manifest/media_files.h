/* Finds out about a manifest's files, from the disk and from the origin. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_MEDIA_FILES_H
#define GGAP_IMPORT_MANIFEST_MEDIA_FILES_H

#include "import/manifest/manifest.h"
#include "import/manifest/presentation.h"

/*
 * The file of each of the manifest's segments, by index; those of one URL share it. The list is for
 * the caller to free(), and the files are in `arena`.
 */
struct media_file **media_files_find(const struct manifest *manifest, struct arena *arena);

/* Asks the origin about those that have one and were not asked about yet. Local sizes stay. */
void media_files_ask(const struct import_host *host, struct media_file *const *files, size_t count,
                     struct arena *arena);

#endif
