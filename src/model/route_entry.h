/*
 * Who has one content: all the nodes of a zone, or the few that one asker should know of. Entries
 * and peers are reference-counted, and immutable once built: any thread.
 */
#ifndef GGAP_MODEL_ROUTE_ENTRY_H
#define GGAP_MODEL_ROUTE_ENTRY_H

#include "model/route_definition.h"

/* A node, as others see it. */
struct route_peer {
    struct refcount refcount;
    char *id;
    char *serve_url; /* NULL if it has none, or is silent */
    bool trusted;
    bool on_demand;       /* it fetches a planned file when it is asked for it */
    uint64_t hash;        /* of the id */
    uint64_t fingerprint; /* of everything */
};

struct route_holding {
    const struct route_peer *peer;
    const struct route_items *held, *planned; /* no item is in both */
    double reach;                             /* from the asker; 0 in a zone's entry */
};

struct route_entry {
    struct refcount refcount;
    const struct route_definition *definition;
    struct route_holding *holdings; /* a zone's are sorted by id */
    size_t count;
};

const struct route_peer *route_entry_create_peer(const char *id, const char *serve_url,
                                                 bool trusted, bool on_demand);

/* Retains the definition, and has room for `most` holdings. */
struct route_entry *route_entry_create(const struct route_definition *definition, size_t most);
/* Retains the holding's parts. */
void route_entry_add(struct route_entry *entry, struct route_holding holding);

#endif
