/*
 * The contents' term of the bound is simple enough to minimise exactly in each step (a proximal
 * step), so only the knapsacks are linearised. Left to the subgradient, a content near breaking
 * even would swing between placed and not, and move all its multipliers each time.
 */
#include "solver/proof/volume.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/ranking.h"

#define LONGEST_STEP 2
#define SHORTEST_STEP 0.001
#define GROWTH 1.15
#define SHRINKAGE 0.75
/* The least weight of a new packing in the running mean. */
#define NEW_WEIGHT 0.1
/* A credit below this share of the content's scale counts as breaking even. */
#define EVEN 1e-9
enum {
    PATIENCE = 2 /* failures in a row that shorten the step */
};

static size_t count_pairs(const struct volume *volume)
{
    const struct decomposition *decomposition = volume->relaxation.decomposition;
    return volume->relaxation.packed
               ? (size_t)decomposition->holder_count * decomposition->item_count
               : 0;
}

struct volume volume_begin(struct relaxation relaxation)
{
    const struct decomposition *decomposition = relaxation.decomposition;
    struct volume volume = {.relaxation = relaxation,
                            .best = memory_allocate(decomposition->row_count, sizeof(double)),
                            .placed = memory_allocate(decomposition->content_count, sizeof(double)),
                            .trial = memory_allocate(decomposition->row_count, sizeof(double)),
                            .uses = memory_allocate(decomposition->row_count, sizeof(double))};
    volume.packed =
        relaxation.packed ? memory_allocate(count_pairs(&volume), sizeof(double)) : NULL;
    return volume;
}

void volume_end(struct volume *volume)
{
    relaxation_end(&volume->relaxation);
    free(volume->best);
    free(volume->placed);
    free(volume->packed);
    free(volume->trial);
    free(volume->uses);
}

void volume_start(struct volume *volume, const double *multipliers, double step_size)
{
    size_t bytes = volume->relaxation.decomposition->row_count * sizeof *multipliers;
    memcpy(volume->best, multipliers, bytes);
    memcpy(volume->trial, multipliers, bytes);
    volume->bound = INFINITY;
    volume->step_size = step_size;
    volume->steps = volume->failures = 0;
}

/* Sets the content's share, and returns its part of the direction's squared length. */
static double measure_content(struct volume *volume, uint32_t content)
{
    const struct decomposition *decomposition = volume->relaxation.decomposition;
    struct span rows = decomposition->rows[content];
    double scale = 0, served = 0, length = 0;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++) {
        double weight = decomposition->limits[row] ? 0 : decomposition->scales[row];
        scale += weight;
        served += weight * volume->uses[row];
    }
    double mean = scale > 0 ? smaller(1, served / scale) : 0;
    bool is_in = volume->relaxation.contents[content] == FIXING_IN ||
                 relaxation_credit(decomposition, volume->best, content) > EVEN * scale;
    double placed = volume->placed[content] = is_in ? 1 : mean;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++) {
        double excess = volume->uses[row] - placed * larger(1, decomposition->limits[row]);
        if (!decomposition->limits[row] || excess > 0 || volume->best[row] > 0)
            length += decomposition->scales[row] * excess * excess;
    }
    return length;
}

/* A credit below 0 lowers nothing, so the clients of an undecided content never fall that far. */
static void move_content(struct volume *volume, uint32_t content, double step)
{
    const struct decomposition *decomposition = volume->relaxation.decomposition;
    struct span rows = decomposition->rows[content];
    double scale = 0;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++) {
        uint32_t limit = decomposition->limits[row];
        double excess = volume->uses[row] - (limit ? limit * volume->placed[content] : 1);
        double moved = volume->best[row] + step * decomposition->scales[row] * excess;
        volume->trial[row] = limit ? larger(0, moved) : moved;
        scale += limit ? 0 : decomposition->scales[row];
    }
    double credit = relaxation_credit(decomposition, volume->trial, content);
    if (volume->relaxation.contents[content] == FIXING_IN || credit >= 0 || scale <= 0)
        return;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++)
        if (!decomposition->limits[row])
            volume->trial[row] -= credit * (decomposition->scales[row] / scale);
}

/* False if the fractional placement breaks no row, so that there is nowhere to go. */
static bool choose_trial(struct volume *volume, double target)
{
    uint32_t count = volume->relaxation.decomposition->content_count;
    double length = 0;
    for (uint32_t g = 0; g < count; g++)
        if (volume->relaxation.contents[g] != FIXING_OUT)
            length += measure_content(volume, g);
    double step = volume->step_size * (volume->bound - target) / length;
    if (!isfinite(step) || step <= 0)
        return false;
    for (uint32_t g = 0; g < count; g++)
        if (volume->relaxation.contents[g] != FIXING_OUT)
            move_content(volume, g, step);
    return true;
}

static void update_means(struct volume *volume)
{
    const struct relaxation *relaxation = &volume->relaxation;
    double weight = larger(NEW_WEIGHT, 1.0 / volume->steps);
    for (uint32_t row = 0; row < relaxation->decomposition->row_count; row++)
        volume->uses[row] = (1 - weight) * volume->uses[row] + weight * relaxation->uses[row];
    for (size_t k = 0, count = count_pairs(volume); k < count; k++)
        volume->packed[k] = (1 - weight) * volume->packed[k] + weight * relaxation->packed[k];
}

bool volume_step(struct volume *volume, double target, struct thread_pool *thread_pool,
                 const struct budget *budget)
{
    double bound = relaxation_evaluate(&volume->relaxation, volume->trial, thread_pool, budget);
    if (bound == INFINITY)
        return false;
    volume->steps++;
    update_means(volume);
    if (bound < volume->bound) {
        volume->bound = bound;
        memcpy(volume->best, volume->trial,
               volume->relaxation.decomposition->row_count * sizeof *volume->best);
        volume->step_size = smaller(LONGEST_STEP, GROWTH * volume->step_size);
        volume->failures = 0;
    } else if (++volume->failures % PATIENCE == 0) {
        volume->step_size *= SHRINKAGE;
    }
    return choose_trial(volume, target) && volume->step_size > SHORTEST_STEP;
}
