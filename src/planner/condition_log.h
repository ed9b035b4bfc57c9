/* Logs what a commit has done to a node's silence, full disk and damping. Any thread. */
#ifndef GGAP_PLANNER_CONDITION_LOG_H
#define GGAP_PLANNER_CONDITION_LOG_H

#include "model/state.h"

void condition_log_changes(const struct state *before, const struct state *after, const char *node);

#endif
