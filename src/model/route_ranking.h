/*
 * The order in which to ask nodes for a file. Agents and /v1/locate both use it, and so agree. It
 * borrows from the entries. Any thread.
 */
#ifndef GGAP_MODEL_ROUTE_RANKING_H
#define GGAP_MODEL_ROUTE_RANKING_H

#include "model/route_entry.h"

struct route_node {
    const char *id, *serve_url;
    double reach;
    bool trusted;
    bool serves_viewers; /* it is trusted, or the operator allows it */
    bool holds;          /* confirmed; else it is planned there, and fills on demand */
    uint64_t lot;        /* decides among equals */
};

/* Set the first three; the rest starts as zero. The caller frees `nodes`. */
struct route_ranking {
    const char *asker, *url;
    bool untrusted_serve_viewers;

    struct route_node *nodes; /* never the asker */
    size_t count, reserved;
    bool asker_holds, asker_awaits; /* one of the items */
};

/* Adds those of an asker's holdings that have an item. Returns whether its own is among them. */
bool route_ranking_add(struct route_ranking *ranking, const char *content,
                       const struct route_holding *holdings, size_t count, uint32_t item);

/*
 * Sorts the nodes by reach, with a holder before a planned node of equal reach, and drops the
 * planned ones that are no nearer than a holder that serves viewers. Equal holders are spread by
 * URL and asker. Equal planned nodes are spread by URL alone, so that one of them fetches for all.
 */
void route_ranking_finish(struct route_ranking *ranking);

#endif
