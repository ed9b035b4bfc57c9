/*
 * Ranges of one file may be fetched far apart in time, and a player joins them. This notices when
 * the origin has replaced the file meanwhile. One thread at a time.
 */
#ifndef GGAP_AGENT_FILL_PIECE_VERSIONS_H
#define GGAP_AGENT_FILL_PIECE_VERSIONS_H

#include "agent/fill/file_store.h"

/* Start from {0}, and end with piece_versions_clear(). */
struct piece_versions {
    struct tree renewed; /* the urls whose older ranges were dropped lately */
    double forget_at;
};

/* For a range that was just stored: drops those of its url that are from another version. */
void piece_versions_check(struct piece_versions *pieces, struct file_store *store,
                          const struct index_file *added);
void piece_versions_clear(struct piece_versions *pieces);

#endif
