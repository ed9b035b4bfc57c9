/* Checks a placement file against its problem. Uses solver/check/, and none of the search. */
#ifndef GGAP_CLI_VERIFICATION_H
#define GGAP_CLI_VERIFICATION_H

#include "cli/placement_file.h"
#include "model/state.h"

/* Worked out from the problem, not taken from the placement file. */
struct verification {
    double utility, price_bound;
    const char *obstacle; /* why the paper's theorem fails in some zone, or NULL */
    bool prices_prove_guarantee;
};

/* False at the first fault, which the error's detail names by ids. */
bool verification_run(const struct state *state, const struct placement_file *file,
                      struct verification *verification, struct error *error);

#endif
