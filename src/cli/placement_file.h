/* A placement document as it was read: well formed, but not yet checked against any problem. */
#ifndef GGAP_CLI_PLACEMENT_FILE_H
#define GGAP_CLI_PLACEMENT_FILE_H

#include <stdint.h>

#include "base/lookup.h"
#include "model/inventory.h"

struct placement_file_node {
    int64_t used;
    double price;
    const struct inventory *items;
};

struct placement_file {
    double utility, bound;
    double gap;       /* NAN if not given */
    double guarantee; /* 0 if null or not given */
    bool proved_by_prices;
    struct id_set unplaced_pins;
    struct lookup node_ids;
    struct placement_file_node *nodes; /* by number in `node_ids` */
    size_t reserved_nodes;
    struct arena arena;
};

/*
 * Members that it does not know are skipped, as a later release may add some. Free `file` after a
 * failure too.
 */
bool placement_file_parse(const char *bytes, size_t length, struct placement_file *file,
                          struct error *error);
void placement_file_free(struct placement_file *file);

#endif
