/*
 * Where a node's viewer can get one file: the answer that the node's agent would give, from a
 * ledger. Its cost follows the zone's nodes and the file's contents. Any thread.
 */
#ifndef GGAP_EXPLAIN_FILE_VIEW_H
#define GGAP_EXPLAIN_FILE_VIEW_H

#include "model/route_map.h"
#include "model/route_ranking.h"
#include "model/url_index.h"

struct file_question {
    struct route_source source; /* of the node's zone */
    const struct node *from;
    const char *url; /* absolute, or a path; as a viewer sent it */
    struct byte_range range;
};

/* It borrows from the source's state. */
struct file_view {
    struct url_matches files;
    struct route_node *nodes; /* that serve viewers, and the asker; the best first */
    size_t node_count;
    char *target;      /* the path and query to ask a node for, or NULL if there is no file */
    char *origin;      /* the URL at its origin, if the catalogue has files there; or NULL */
    bool is_ambiguous; /* a path names files of several origins, and so gets no nodes */

    struct tree entries; /* private */
};

void file_view_build(struct file_view *found, const struct file_question *question);
/* The URL to ask a node for, which the caller frees. NULL if it has no serve_url. */
char *file_view_format_url(const struct file_view *found, const struct route_node *node);
void file_view_clear(struct file_view *found);

#endif
