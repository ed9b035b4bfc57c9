/* Finds the segments whose URLs differ only in their query. One thread. */
#ifndef GGAP_IMPORT_MANIFEST_TWINS_H
#define GGAP_IMPORT_MANIFEST_TWINS_H

#include "import/manifest/manifest.h"

/* Sets the segments' `by_query`. */
void twins_mark(struct manifest *manifest);

#endif
