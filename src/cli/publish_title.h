/* Compares a title with what the catalogue has of it, and works out the write. Main thread only. */
#ifndef GGAP_CLI_PUBLISH_TITLE_H
#define GGAP_CLI_PUBLISH_TITLE_H

#include "cli/client.h"
#include "import/manifest/library.h"

struct title_change {
    /*
     * {"title", "source", "contents": [{"id", "state", "items", "files", "size"}]}. A state is
     * "new", "changed" or "unchanged"; or, of what the title no longer has, "removed" or "stale".
     */
    json_t *record;
    struct buffer contents, removals; /* elements of an update's two lists; empty for no write */
};

/* The catalogue's contents of a title, by id. NULL after a failure, which is reported. */
json_t *publish_title_fetch(struct client *client, const char *title);

/*
 * `stored` is from publish_title_fetch(). With `prune`, nothing is left stale. Free the change in
 * every case.
 */
bool publish_title_compare(struct import *import, const struct library_title *title, json_t *stored,
                           bool prune, struct title_change *change, struct error *error);
void publish_title_free(struct title_change *change);

#endif
