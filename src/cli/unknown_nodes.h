/*
 * The entries of an update for nodes that the daemon lacks and cannot create, having no capacity:
 * demand for a site without a cache, say. Main thread only.
 */
#ifndef GGAP_CLI_UNKNOWN_NODES_H
#define GGAP_CLI_UNKNOWN_NODES_H

#include "base/buffer.h"
#include "cli/client.h"

/*
 * Removes them from the update's text, and appends a phrase that names them: `2 nodes ("a", "b")`.
 * Text that is not valid stays as it is. False if the daemon could not be asked, which is reported.
 */
bool unknown_nodes_remove(struct client *client, struct buffer *update, struct buffer *phrase);

#endif
