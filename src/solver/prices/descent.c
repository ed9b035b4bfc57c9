#include "solver/prices/descent.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/ranking.h"

enum {
    HISTORY = 10,
    LINE_TRIALS = 12,
    PATIENCE = 3
};

struct position {
    double *point, *gradient, value;
};

struct walk {
    const struct descent *descent;
    struct position here, trial, best;
    double *direction;
    double *moves[HISTORY], *turns[HISTORY], curvature[HISTORY];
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

static bool is_blocked(const struct walk *walk, uint32_t k, double heading)
{
    return (heading < 0 && walk->here.point[k] <= walk->descent->lower[k]) ||
           (heading > 0 && walk->here.point[k] >= walk->descent->upper[k]);
}

/* The two-loop recursion, over the coordinates that are free to move. Returns the slope. */
static double choose_direction(struct walk *walk)
{
    uint32_t size = walk->descent->size;
    double *direction = walk->direction, weights[HISTORY];
    const double *gradient = walk->here.gradient;
    for (uint32_t k = 0; k < size; k++)
        direction[k] = is_blocked(walk, k, -gradient[k]) ? 0 : -gradient[k];
    for (unsigned age = 0; age < walk->remembered; age++) {
        unsigned at = (walk->newest + HISTORY - age) % HISTORY;
        weights[age] = dot(walk->moves[at], direction, size) / walk->curvature[at];
        add_multiple(direction, -weights[age], walk->turns[at], size);
    }
    for (uint32_t k = 0; k < size; k++)
        direction[k] *= walk->step / walk->descent->stiffness[k];
    for (unsigned age = walk->remembered; age-- > 0;) {
        unsigned at = (walk->newest + HISTORY - age) % HISTORY;
        double back = dot(walk->turns[at], direction, size) / walk->curvature[at];
        add_multiple(direction, weights[age] - back, walk->moves[at], size);
    }
    for (uint32_t k = 0; k < size; k++)
        if (is_blocked(walk, k, -gradient[k]) || is_blocked(walk, k, direction[k]))
            direction[k] = 0;
    return dot(direction, gradient, size);
}

/* Evaluates the trial point, and returns the slope there. */
static double try_length(struct walk *walk, double length)
{
    const struct descent *descent = walk->descent;
    for (uint32_t k = 0; k < descent->size; k++)
        walk->trial.point[k] =
            larger(descent->lower[k],
                   smaller(descent->upper[k], walk->here.point[k] + length * walk->direction[k]));
    walk->trial.value =
        descent->evaluate(descent->context, walk->trial.point, walk->trial.gradient);
    walk->evaluations++;
    double slope = 0;
    for (uint32_t k = 0; k < descent->size; k++)
        if (walk->trial.point[k] > descent->lower[k] && walk->trial.point[k] < descent->upper[k])
            slope += walk->direction[k] * walk->trial.gradient[k];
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
static bool search_line(struct walk *walk, double slope)
{
    double length = 1, low = 0, high = INFINITY;
    walk->best.value = walk->here.value;
    for (unsigned k = 0; k < LINE_TRIALS && !budget_spent(walk->descent->budget); k++) {
        double there = try_length(walk, length), rise = walk->trial.value - walk->here.value;
        if (walk->trial.value < walk->best.value) {
            exchange(&walk->trial, &walk->best);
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
    return walk->best.value < walk->here.value;
}

static void advance(struct walk *walk)
{
    uint32_t size = walk->descent->size;
    unsigned at = (walk->newest + 1) % HISTORY;
    double *move = walk->moves[at], *turn = walk->turns[at], spread = 0;
    for (uint32_t k = 0; k < size; k++) {
        move[k] = walk->best.point[k] - walk->here.point[k];
        turn[k] = move[k] != 0 ? walk->best.gradient[k] - walk->here.gradient[k] : 0;
        spread += turn[k] * turn[k] / walk->descent->stiffness[k];
    }
    walk->curvature[at] = dot(move, turn, size);
    if (walk->curvature[at] > 1e-6 * fabs(dot(move, walk->here.gradient, size)) && spread > 0) {
        walk->step = walk->curvature[at] / spread;
        walk->newest = at;
        walk->remembered += walk->remembered < HISTORY - 1;
    }
    exchange(&walk->here, &walk->best);
}

static double *carve_vectors(struct walk *walk, size_t size)
{
    double **vectors[] = {&walk->here.point, &walk->here.gradient,  &walk->trial.point,
                          &walk->best.point, &walk->trial.gradient, &walk->best.gradient,
                          &walk->direction};
    double *block =
        memory_allocate(size * (ARRAY_LENGTH(vectors) + 2 * (size_t)HISTORY), sizeof *block);
    double *next = block;
    for (size_t k = 0; k < ARRAY_LENGTH(vectors); k++, next += size)
        *vectors[k] = next;
    for (size_t k = 0; k < HISTORY; k++, next += 2 * size) {
        walk->moves[k] = next;
        walk->turns[k] = next + size;
    }
    return block;
}

unsigned descent_run(const struct descent *descent, double *point)
{
    struct walk walk = {.descent = descent, .step = descent->first_step, .evaluations = 1};
    double *block = carve_vectors(&walk, descent->size);
    memcpy(walk.here.point, point, descent->size * sizeof *point);
    walk.here.value = descent->evaluate(descent->context, point, walk.here.gradient);
    for (unsigned slow = 0; slow < PATIENCE && walk.evaluations < descent->max_evaluations;) {
        double slope = choose_direction(&walk);
        if (slope < 0 && search_line(&walk, slope)) {
            slow = walk.here.value - walk.best.value < descent->tolerance ? slow + 1 : 0;
            advance(&walk);
        } else if (walk.remembered) {
            walk.remembered = 0;
        } else {
            break;
        }
    }
    memcpy(point, walk.here.point, descent->size * sizeof *point);
    free(block);
    return walk.evaluations;
}
