/*
 * The root's multipliers are improved first, with the nodes' knapsacks shared between the threads.
 * If the problem is small, the open branches with the highest bounds are then split, a few at a
 * time, and each half is a task. Neither result depends on the number of threads.
 */
#include "solver/proof/branching.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/proof/volume.h"
#include "solver/ranking.h"

/* For the multipliers of all open branches. */
#define MOST_BYTES 32e6
/* Steps aim below the known utility by this share, or they would shrink to nothing near it. */
#define OVERSHOOT 0.005
/* The first step sizes. In a large problem the prices are already close to the best multipliers. */
#define SMALL_PROBLEM_STEP 0.1
#define LARGE_PROBLEM_STEP 0.02
/* How much more a fractional content counts than a fractional copy of the same scale. */
#define CONTENT_PRIORITY 2
/* Even what looks decided is split in the end, since the mean has only a few packings. */
#define LEAST_FRACTION 0.01
enum {
    STEPS_PER_BRANCH = 32,
    SPLITS_AT_ONCE = 4,
    HALVES = 2 * SPLITS_AT_ONCE
};

struct open_branch {
    double bound;
    double *multipliers;        /* NULL if it is not to be split */
    struct decision *decisions; /* `depth` in force, then the one to split on */
    uint32_t depth;
};

struct branching {
    const struct decomposition *decomposition;
    struct thread_pool *thread_pool;
    struct volume root;
    bool root_is_done;
    struct volume *volumes;   /* one for each half; NULL until the first split */
    struct open_branch *open; /* a heap, highest bound first */
    size_t open_count, reserved;
    double closed; /* the highest bound of a branch that will not be split */
};

struct split_batch {
    struct branching *branching;
    struct branching_goal goal;
    const struct budget *budget;
    struct open_branch parents[SPLITS_AT_ONCE], halves[HALVES];
};

struct branching *branching_create(const struct decomposition *decomposition,
                                   struct thread_pool *thread_pool)
{
    bool is_small =
        (double)decomposition->holder_count * decomposition->row_count <= DECOMPOSITION_SMALL;
    unsigned parts = is_small ? 1 : thread_pool_size(thread_pool);
    struct branching *branching = memory_allocate(1, sizeof *branching);
    branching->decomposition = decomposition;
    branching->thread_pool = thread_pool;
    branching->root = volume_begin(relaxation_begin(decomposition, parts, is_small));
    volume_start(&branching->root, decomposition->start,
                 is_small ? SMALL_PROBLEM_STEP : LARGE_PROBLEM_STEP);
    return branching;
}

static void release_branch(struct open_branch *branch)
{
    free(branch->multipliers);
    free(branch->decisions);
}

void branching_free(struct branching *branching)
{
    if (!branching)
        return;
    for (size_t k = 0; k < branching->open_count; k++)
        release_branch(&branching->open[k]);
    for (unsigned k = 0; branching->volumes && k < HALVES; k++)
        volume_end(&branching->volumes[k]);
    volume_end(&branching->root);
    free(branching->volumes);
    free(branching->open);
    free(branching);
}

static void push(struct branching *branching, struct open_branch branch)
{
    branching->open = memory_reserve(branching->open, &branching->reserved,
                                     branching->open_count + 1, sizeof branch);
    size_t at = branching->open_count++;
    for (; at > 0 && branching->open[(at - 1) / 2].bound < branch.bound; at = (at - 1) / 2)
        branching->open[at] = branching->open[(at - 1) / 2];
    branching->open[at] = branch;
}

static struct open_branch pop(struct branching *branching)
{
    struct open_branch *open = branching->open, top = open[0], last = open[--branching->open_count];
    size_t at = 0;
    for (size_t child = 1; child < branching->open_count; at = child, child = 2 * at + 1) {
        child += child + 1 < branching->open_count && open[child + 1].bound > open[child].bound;
        if (open[child].bound <= last.bound)
            break;
        open[at] = open[child];
    }
    open[at] = last;
    return top;
}

static double rate_split(const struct decomposition *decomposition, struct span rows, double share)
{
    double scale = 0;
    for (uint32_t row = rows.first; row < rows.first + rows.count; row++)
        scale += decomposition->scales[row];
    return scale * larger(LEAST_FRACTION, smaller(share, 1 - share));
}

/* The content or copy with the most at stake that the fractional placement leaves most in doubt. */
static bool choose_split(const struct volume *volume, struct decision *split)
{
    const struct decomposition *decomposition = volume->relaxation.decomposition;
    double best = 0;
    for (uint32_t g = 0; g < decomposition->content_count; g++) {
        double score =
            CONTENT_PRIORITY * rate_split(decomposition, decomposition->rows[g], volume->placed[g]);
        if (volume->relaxation.contents[g] == FIXING_FREE && score > best) {
            best = score;
            *split = (struct decision){g, NONE, false};
        }
    }
    for (uint32_t h = 0, pair = 0; h < decomposition->holder_count; h++) {
        for (uint32_t i = 0; i < decomposition->item_count; i++, pair++) {
            if (volume->packed[pair] <= 0 || volume->relaxation.copies[pair] != FIXING_FREE)
                continue;
            double score =
                rate_split(decomposition, decomposition->items[i].clients, volume->packed[pair]);
            if (score > best) {
                best = score;
                *split = (struct decision){i, h, false};
            }
        }
    }
    return best > 0;
}

static void conclude(const struct volume *volume, struct branching_goal goal,
                     struct open_branch *branch)
{
    branch->bound = smaller(branch->bound, volume->bound);
    if (branch->bound > goal.enough && volume->packed && volume->steps &&
        choose_split(volume, &branch->decisions[branch->depth]))
        branch->multipliers =
            memory_copy(volume->best, volume->relaxation.decomposition->row_count, sizeof(double));
}

/* One step. False once the branch is closed, or splitting it gains more than further steps. */
static bool lower_bound(struct volume *volume, struct branching_goal goal,
                        struct thread_pool *thread_pool, const struct budget *budget)
{
    return volume_step(volume, goal.utility * (1 - OVERSHOOT), thread_pool, budget) &&
           volume->bound > goal.enough && (!volume->packed || volume->steps < STEPS_PER_BRANCH);
}

static void keep(struct branching *branching, struct open_branch branch)
{
    if (branch.multipliers) {
        push(branching, branch);
    } else {
        branching->closed = larger(branching->closed, branch.bound);
        release_branch(&branch);
    }
}

static void improve_root(struct branching *branching, struct branching_goal goal,
                         const struct budget *budget)
{
    if (lower_bound(&branching->root, goal, branching->thread_pool, budget))
        return;
    struct open_branch branch = {INFINITY, NULL, memory_allocate(1, sizeof(struct decision)), 0};
    conclude(&branching->root, goal, &branch);
    keep(branching, branch);
    branching->root_is_done = true;
}

static void bound_half(void *context, unsigned task)
{
    struct split_batch *batch = context;
    const struct open_branch *parent = &batch->parents[task / 2];
    struct volume *volume = &batch->branching->volumes[task];
    struct open_branch *half = &batch->halves[task];
    *half = (struct open_branch){.bound = parent->bound, .depth = parent->depth + 1};
    half->decisions = memory_allocate(half->depth + 1, sizeof *half->decisions);
    memcpy(half->decisions, parent->decisions, half->depth * sizeof *half->decisions);
    half->decisions[parent->depth].is_in = task % 2;
    relaxation_decide(&volume->relaxation, half->decisions, half->depth);
    volume_start(volume, parent->multipliers, SMALL_PROBLEM_STEP);
    while (lower_bound(volume, batch->goal, NULL, batch->budget) && !budget_spent(batch->budget))
        continue;
    conclude(volume, batch->goal, half);
}

static bool can_split(const struct branching *branching, struct branching_goal goal)
{
    double bytes =
        (double)branching->open_count * branching->decomposition->row_count * sizeof(double);
    return branching->open_count && bytes < MOST_BYTES &&
           branching->open[0].bound > larger(goal.enough, branching->closed);
}

static void split_highest(struct branching *branching, struct branching_goal goal,
                          const struct budget *budget)
{
    if (!branching->volumes) {
        branching->volumes = memory_allocate(HALVES, sizeof *branching->volumes);
        for (unsigned k = 0; k < HALVES; k++)
            branching->volumes[k] =
                volume_begin(relaxation_begin(branching->decomposition, 1, true));
    }
    struct split_batch batch = {.branching = branching, .goal = goal, .budget = budget};
    unsigned count = 0;
    while (count < SPLITS_AT_ONCE && can_split(branching, goal))
        batch.parents[count++] = pop(branching);
    thread_pool_run(branching->thread_pool, 2 * count, bound_half, &batch);
    for (unsigned k = 0; k < 2 * count; k++)
        keep(branching, batch.halves[k]);
    for (unsigned k = 0; k < count; k++)
        release_branch(&batch.parents[k]);
}

bool branching_step(struct branching *branching, struct branching_goal goal,
                    const struct budget *budget)
{
    if (!branching->root_is_done)
        improve_root(branching, goal, budget);
    else
        split_highest(branching, goal, budget);
    return !branching->root_is_done || can_split(branching, goal);
}

double branching_bound(const struct branching *branching)
{
    if (!branching->root_is_done)
        return branching->root.bound;
    return larger(branching->closed, branching->open_count ? branching->open[0].bound : 0);
}

double branching_work(const struct branching *branching)
{
    uint64_t work = branching->root.relaxation.work;
    for (unsigned k = 0; branching->volumes && k < HALVES; k++)
        work += branching->volumes[k].relaxation.work;
    return (double)work;
}
