/*
 * "The Submodular Relaxation": LP(S), its value phi, and the group function psi, on GLPK.
 * A relaxation stays on the thread that made it, which has no other GLPK problem meanwhile.
 */
#ifndef GGAP_SOLVER_PAPER_RELAX_H
#define GGAP_SOLVER_PAPER_RELAX_H

#include "solver/paper/assignment.h"
#include "solver/paper/bins.h"
#include "solver/paper/profits.h"
#include "solver/paper/select.h"

enum relax_status {
    RELAX_SOLVED,
    RELAX_OUT_OF_TIME,
    RELAX_TOO_LARGE,
    RELAX_FAILED, /* GLPK did; so will every later call */
};

struct relax;

/* Borrows all three. The budget is read at each solve. */
struct relax *relax_create(const struct bins *bins, struct profits *profits,
                           const struct budget *budget);
void relax_free(struct relax *relax);

/* Of the last solve. */
enum relax_status relax_status(const struct relax *relax);

/* psi, whose elements are the groups of `bins`. An evaluation fails unless RELAX_SOLVED. */
struct oracle relax_psi(struct relax *relax);

/* The items of the last set solved for. Valid until the next solve. */
const uint32_t *relax_items(const struct relax *relax, uint32_t *count);

/* Appends the last solve's x, with items numbered by their place in relax_items(). */
void relax_shares(const struct relax *relax, struct fractional *x);

#endif
