/* Reads static DASH manifests (ISO/IEC 23009-1). Main thread only. */
#ifndef GGAP_IMPORT_MANIFEST_DASH_H
#define GGAP_IMPORT_MANIFEST_DASH_H

#include "import/import.h"

extern const struct import_reader dash_reader;

#endif
