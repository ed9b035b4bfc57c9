/*
 * Reads HLS playlists (RFC 8216) that have ended: a master with those it names, or one alone. One
 * thread.
 */
#ifndef GGAP_IMPORT_MANIFEST_MANIFEST_HLS_H
#define GGAP_IMPORT_MANIFEST_MANIFEST_HLS_H

#include "import/import.h"

extern const struct import_reader hls_reader;

#endif
