/* What a write has led to, or would, in a few lines for people. Main thread only. */
#ifndef GGAP_CLI_OUTCOME_H
#define GGAP_CLI_OUTCOME_H

#include <jansson.h>
#include <stdbool.h>

/* `before` is the daemon's status from before the write. Returns whether bytes are dropped. */
bool outcome_print_placement(const json_t *placement, const json_t *before);

void outcome_print_dry_run(const json_t *reply);

#endif
