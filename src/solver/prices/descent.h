/* Minimises a smooth convex function inside a box, by projected L-BFGS. Any thread. */
#ifndef GGAP_SOLVER_PRICES_DESCENT_H
#define GGAP_SOLVER_PRICES_DESCENT_H

#include <stdint.h>

#include "solver/budget.h"

struct descent {
    uint32_t size;
    /* Returns the value at `point`, and writes the gradient. */
    double (*evaluate)(void *context, const double *point, double *gradient);
    void *context;
    const double *lower, *upper;
    const double *stiffness; /* each coordinate's curvature up to one factor; above 0 */
    double first_step;       /* that factor's inverse, as far as it is known */
    double tolerance;        /* stop once steps gain less than this */
    unsigned max_evaluations;
    const struct budget *budget;
};

/* Moves `point`, which must be in the box, downhill. */
void descent_run(const struct descent *descent, double *point);

#endif
