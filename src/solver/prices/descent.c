/* L-BFGS with a line search, projected onto a box. It knows nothing of prices. */
#include "solver/prices/descent.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/ranking.h"

enum {
    HISTORY = 10,
    LINE_TRIALS = 12,
    PATIENCE = 3 /* steps in a row that gain less than the tolerance */
};

struct position {
    double *point, *gradient, value;
};

struct lbfgs {
    const struct descent *descent;
    struct position here, trial, best;
    double *direction;
    double *moves[HISTORY], *gradient_changes[HISTORY], curvature[HISTORY];
    unsigned remembered, newest, evaluations;
    double step; /* the inverse curvature, in units of stiffness */
};

static double dot(const double *a, const double *b, uint32_t size)
{
    /* Two sums, so that one addition need not wait for the last. */
    double even = 0, odd = 0;
    for (uint32_t k = 0; k + 1 < size; k += 2) {
        even += a[k] * b[k];
        odd += a[k + 1] * b[k + 1];
    }
    return even + odd + (size % 2 ? a[size - 1] * b[size - 1] : 0);
}

static void add_multiple(double *to, double factor, const double *vector, uint32_t size)
{
    for (uint32_t k = 0; k < size; k++)
        to[k] += factor * vector[k];
}

static bool is_blocked(const struct lbfgs *lbfgs, uint32_t k, double heading)
{
    return (heading < 0 && lbfgs->here.point[k] <= lbfgs->descent->lower[k]) ||
           (heading > 0 && lbfgs->here.point[k] >= lbfgs->descent->upper[k]);
}

/* The two-loop recursion, over the coordinates that are free to move. Returns the slope. */
static double choose_direction(struct lbfgs *lbfgs)
{
    uint32_t size = lbfgs->descent->size;
    double *direction = lbfgs->direction, weights[HISTORY];
    const double *gradient = lbfgs->here.gradient;
    for (uint32_t k = 0; k < size; k++)
        direction[k] = is_blocked(lbfgs, k, -gradient[k]) ? 0 : -gradient[k];
    for (unsigned age = 0; age < lbfgs->remembered; age++) {
        unsigned at = (lbfgs->newest + HISTORY - age) % HISTORY;
        weights[age] = dot(lbfgs->moves[at], direction, size) / lbfgs->curvature[at];
        add_multiple(direction, -weights[age], lbfgs->gradient_changes[at], size);
    }
    for (uint32_t k = 0; k < size; k++)
        direction[k] *= lbfgs->step / lbfgs->descent->stiffness[k];
    for (unsigned age = lbfgs->remembered; age-- > 0;) {
        unsigned at = (lbfgs->newest + HISTORY - age) % HISTORY;
        double back = dot(lbfgs->gradient_changes[at], direction, size) / lbfgs->curvature[at];
        add_multiple(direction, weights[age] - back, lbfgs->moves[at], size);
    }
    for (uint32_t k = 0; k < size; k++)
        if (is_blocked(lbfgs, k, -gradient[k]) || is_blocked(lbfgs, k, direction[k]))
            direction[k] = 0;
    return dot(direction, gradient, size);
}

/* Evaluates the trial point, and returns the slope there. */
static double try_length(struct lbfgs *lbfgs, double length)
{
    const struct descent *descent = lbfgs->descent;
    for (uint32_t k = 0; k < descent->size; k++)
        lbfgs->trial.point[k] =
            larger(descent->lower[k],
                   smaller(descent->upper[k], lbfgs->here.point[k] + length * lbfgs->direction[k]));
    lbfgs->trial.value =
        descent->evaluate(descent->context, lbfgs->trial.point, lbfgs->trial.gradient);
    lbfgs->evaluations++;
    double slope = 0;
    for (uint32_t k = 0; k < descent->size; k++)
        if (lbfgs->trial.point[k] > descent->lower[k] && lbfgs->trial.point[k] < descent->upper[k])
            slope += lbfgs->direction[k] * lbfgs->trial.gradient[k];
    return slope;
}

static void exchange(struct position *a, struct position *b)
{
    struct position was = *a;
    *a = *b;
    *b = was;
}

/*
 * Leaves a lower point in `best`, or returns false. Where prices overshoot the function is
 * linear and says nothing of its curvature, so the step may grow as well as shrink.
 */
static bool search_line(struct lbfgs *lbfgs, double slope)
{
    double length = 1, low = 0, high = INFINITY;
    lbfgs->best.value = lbfgs->here.value;
    for (unsigned k = 0; k < LINE_TRIALS && !budget_spent(lbfgs->descent->budget); k++) {
        double there = try_length(lbfgs, length), rise = lbfgs->trial.value - lbfgs->here.value;
        if (lbfgs->trial.value < lbfgs->best.value) {
            exchange(&lbfgs->trial, &lbfgs->best);
            if (there > 0.9 * slope)
                break;
            low = length;
            length = high == INFINITY ? 4 * length : (low + high) / 2;
        } else if (low > 0) {
            break;
        } else {
            high = length;
            length *= larger(0.05, smaller(0.5, -slope * length / (2 * (rise - slope * length))));
        }
    }
    return lbfgs->best.value < lbfgs->here.value;
}

static void advance(struct lbfgs *lbfgs)
{
    uint32_t size = lbfgs->descent->size;
    unsigned at = (lbfgs->newest + 1) % HISTORY;
    double *move = lbfgs->moves[at], *gradient_change = lbfgs->gradient_changes[at], spread = 0;
    for (uint32_t k = 0; k < size; k++) {
        move[k] = lbfgs->best.point[k] - lbfgs->here.point[k];
        gradient_change[k] = move[k] != 0 ? lbfgs->best.gradient[k] - lbfgs->here.gradient[k] : 0;
        spread += gradient_change[k] * gradient_change[k] / lbfgs->descent->stiffness[k];
    }
    lbfgs->curvature[at] = dot(move, gradient_change, size);
    if (lbfgs->curvature[at] > 1e-6 * fabs(dot(move, lbfgs->here.gradient, size)) && spread > 0) {
        lbfgs->step = lbfgs->curvature[at] / spread;
        lbfgs->newest = at;
        lbfgs->remembered += lbfgs->remembered < HISTORY - 1;
    }
    exchange(&lbfgs->here, &lbfgs->best);
}

static double *allocate_vectors(struct lbfgs *lbfgs, size_t size)
{
    double **vectors[] = {&lbfgs->here.point, &lbfgs->here.gradient,  &lbfgs->trial.point,
                          &lbfgs->best.point, &lbfgs->trial.gradient, &lbfgs->best.gradient,
                          &lbfgs->direction};
    double *block =
        memory_allocate(size * (ARRAY_LENGTH(vectors) + 2 * (size_t)HISTORY), sizeof *block);
    double *next = block;
    for (size_t k = 0; k < ARRAY_LENGTH(vectors); k++, next += size)
        *vectors[k] = next;
    for (size_t k = 0; k < HISTORY; k++, next += 2 * size) {
        lbfgs->moves[k] = next;
        lbfgs->gradient_changes[k] = next + size;
    }
    return block;
}

void descent_run(const struct descent *descent, double *point)
{
    struct lbfgs lbfgs = {.descent = descent, .step = descent->first_step, .evaluations = 1};
    double *block = allocate_vectors(&lbfgs, descent->size);
    memcpy(lbfgs.here.point, point, descent->size * sizeof *point);
    lbfgs.here.value = descent->evaluate(descent->context, point, lbfgs.here.gradient);
    for (unsigned slow = 0; slow < PATIENCE && lbfgs.evaluations < descent->max_evaluations;) {
        double slope = choose_direction(&lbfgs);
        if (slope < 0 && search_line(&lbfgs, slope)) {
            slow = lbfgs.here.value - lbfgs.best.value < descent->tolerance ? slow + 1 : 0;
            advance(&lbfgs);
        } else if (lbfgs.remembered) {
            lbfgs.remembered = 0;
        } else {
            break;
        }
    }
    memcpy(point, lbfgs.here.point, descent->size * sizeof *point);
    free(block);
}
