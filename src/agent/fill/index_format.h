/* The tables of the index, and the way to them from those of earlier releases. One thread. */
#ifndef GGAP_AGENT_FILL_INDEX_FORMAT_H
#define GGAP_AGENT_FILL_INDEX_FORMAT_H

#include "agent/fill/database.h"

/* SQLite uses the index of these rows only for a query that has the very same terms. */
#define INDEX_FORMAT_UNCHECKED_PIECE "path GLOB '.ggap/pieces/*' AND sha256 = '' AND head != ''"

/* Creates the tables or converts them, all or nothing. Refuses a newer format without a write. */
bool index_format_prepare(struct database *database, struct error *error);

#endif
