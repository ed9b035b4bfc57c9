/* Checks a ledger's derived indexes against a fresh count. It reads all of it. Any thread. */
#ifndef GGAP_LEDGER_INDEXES_H
#define GGAP_LEDGER_INDEXES_H

#include "ledger/ledger.h"

/* The name of the first index that is wrong, or NULL. The ledger's draft must be finished. */
const char *indexes_find_wrong(const struct ledger *ledger);

#endif
