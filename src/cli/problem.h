/* Problem files, for the commands that work without a daemon. */
#ifndef GGAP_CLI_PROBLEM_H
#define GGAP_CLI_PROBLEM_H

#include "model/state.h"

/* For the caller to release. Errors and warnings go to standard error; NULL after an error. */
const struct state *problem_load(const char *path);

#endif
