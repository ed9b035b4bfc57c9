/* The nodes of `ggap ingest`: the daemon's, and what the logs hold for each. Main thread only. */
#ifndef GGAP_CLI_INGEST_NODES_H
#define GGAP_CLI_INGEST_NODES_H

#include "base/arena.h"
#include "base/lookup.h"
#include "base/tree.h"
#include "cli/client.h"
#include "import/log/log_reader.h"

/* Start from {0}. */
struct ingest_nodes {
    struct tree registered; /* a set; empty in a dry run */
    struct lookup logged;
    struct logged_node *sums; /* by number in `logged` */
    size_t reserved;
    struct arena arena;
};

void ingest_nodes_clear(struct ingest_nodes *nodes);

/* Learns the nodes that the token may see. False after reporting a failure, or that there is none.
 */
bool ingest_nodes_fetch(struct ingest_nodes *nodes, struct client *client);

/* The registered node that a log's path names, or else the only one; or NULL, with an error. */
const char *ingest_nodes_find(const struct ingest_nodes *nodes, const char *path,
                              struct error *error);

bool ingest_nodes_add(struct ingest_nodes *nodes, const struct log_request *request,
                      struct error *error);

/* Appends a phrase such as `2 nodes ("a", "b")` if any are not registered. Returns how many. */
size_t ingest_nodes_name_unknown(const struct ingest_nodes *nodes, struct buffer *phrase);

/* Both give the busiest first: a table of some, and a JSON list of all. */
void ingest_nodes_print(const struct ingest_nodes *nodes);
void ingest_nodes_write(const struct ingest_nodes *nodes, struct buffer *out);

#endif
