/* Gives each segment of a manifest a size, and warns of guesses. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_SIZING_H
#define GGAP_IMPORT_MANIFEST_SIZING_H

#include "import/manifest/presentation.h"
#include "import/manifest/rendition.h"

/* With a stream for each rendition, for the caller to free. NULL on error. */
struct presentation *sizing_make_presentation(const struct manifest *manifest,
                                              const struct rendition *renditions, size_t count,
                                              struct error *error);

#endif
