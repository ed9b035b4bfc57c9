/* Where a node stands with its plan, in the words that replies use. Any thread. */
#ifndef GGAP_API_STANDING_H
#define GGAP_API_STANDING_H

#include "planner/watch.h"

const char *standing_name(const struct ledger *ledger, const char *node, struct watch_view view);

/* The members "planned", "accepted" and "stored". */
void standing_write_versions(const struct ledger *ledger, const char *node, struct buffer *out);

#endif
