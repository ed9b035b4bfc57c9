/* Untrusted nodes that the placement counts on to serve others. Any thread. */
#ifndef GGAP_EXPLAIN_UNROUTED_H
#define GGAP_EXPLAIN_UNROUTED_H

#include "ledger/ledger.h"

/*
 * Their ids, for the caller to clear. Each has a share and a serve_url, and another node of its
 * zone reaches it. The solver ignores trust, so the utility overstates what they save.
 */
struct tree unrouted_find(const struct ledger *ledger);

#endif
