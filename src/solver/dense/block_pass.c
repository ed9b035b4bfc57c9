/* Drives the block kernel, and does what differs from lane to lane. */
#include "solver/dense/block_pass.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

/* The count of copies may be off by this share. */
#define COPY_TOLERANCE 0.01
enum {
    SHIFT_STEPS = 20,
    MOST_REST = 8
};

void block_pass_init(struct block_pass *pass, const struct rent *rents)
{
    size_t size = ((size_t)pass->network->instance->node_count + 1) * pass->kernel->width;
    float *arrays = memory_allocate_aligned(5 * size, sizeof *arrays);
    pass->work = (struct block_work){.links = pass->network->links,
                                     .rents = rents,
                                     .profits = arrays,
                                     .amounts = arrays + size,
                                     .rises = arrays + 2 * size,
                                     .loads = arrays + 3 * size,
                                     .slopes = arrays + 4 * size};
}

void block_pass_release(struct block_pass *pass)
{
    free(pass->work.profits);
}

void block_pass_begin(struct block_pass *pass)
{
    size_t size = ((size_t)pass->network->instance->node_count + 1) * pass->kernel->width;
    memset(pass->work.amounts, 0, 4 * size * sizeof(float));
    pass->surplus = 0;
}

struct shift_bracket {
    double low, high;
};

/* Newton's method, with a jump where the count of copies is flat. False if it is right already. */
static bool move_shift(float *shift, double most, const struct block_count *count, unsigned lane,
                       struct shift_bracket *bracket)
{
    double was = *shift, copies = count->copies[lane];
    double wanted = was > 0 ? 1 : was < 0 ? most : larger(1, smaller(most, copies));
    if (fabs(copies - wanted) < COPY_TOLERANCE * wanted)
        return false;
    *(copies < wanted ? &bracket->low : &bracket->high) = was;
    double jump = copies < wanted ? count->rise[lane] : -count->fall[lane];
    double next = was + (count->slope[lane] > 0 ? (wanted - copies) / count->slope[lane] : jump);
    if (!(next > bracket->low && next < bracket->high))
        next = (bracket->low + bracket->high) / 2;
    if (most > 1 && next * was < 0)
        next = 0;
    /* No shift gives enough copies if too few nodes may hold one. */
    if (!(fabs(next) < -BLOCK_BARRED / 2))
        return false;
    *shift = (float)next;
    return *shift != was;
}

static void find_shifts(struct block_pass *pass, const struct block *block,
                        struct block_layer *layer)
{
    struct shift_bracket brackets[KERNEL_LANES];
    for (unsigned lane = 0; lane < KERNEL_LANES; lane++)
        brackets[lane] = (struct shift_bracket){-INFINITY, INFINITY};
    bool moved = true;
    for (unsigned step = 0; step < SHIFT_STEPS && moved; step++) {
        struct block_count count;
        pass->kernel->count(block, layer, &pass->work, &count);
        moved = false;
        for (unsigned lane = 0; lane < block->lane_count; lane++)
            moved |= layer->gigabytes[lane] > 0 &&
                     move_shift(&layer->shift[lane], block->most_copies[lane], &count, lane,
                                &brackets[lane]);
    }
}

/* Says whether max_copies may bind in some lane. Its shift then matters much to the levels. */
static bool set_stiffness(const struct block_pass *pass, const struct block *block,
                          struct block_layer *layer)
{
    bool is_limited = false;
    for (unsigned lane = 0; lane < pass->kernel->width; lane++)
        layer->most_stiffness[lane] =
            block_kernel_most_stiffness(layer->shift[lane], pass->smoothing);
    for (unsigned lane = 0; lane < block->lane_count; lane++)
        is_limited |= block->most_copies[lane] < (float)block->facility_count;
    return is_limited;
}

/* Where no item has more than a copy, few clients have a choice, and one step is enough. */
static unsigned count_steps(const struct block *block, const struct block_layer *layer)
{
    for (unsigned lane = 0; lane < block->lane_count; lane++)
        if (layer->shift[lane] <= 0)
            return 2;
    return 1;
}

static struct block_value solve_layer(struct block_pass *pass, const struct block *block,
                                      struct block_layer *layer)
{
    struct block_value value;
    pass->kernel->collect(block, layer, &pass->work);
    if (set_stiffness(pass, block, layer)) {
        find_shifts(pass, block, layer);
        set_stiffness(pass, block, layer);
    }
    for (unsigned step = 0; step < count_steps(block, layer); step++)
        pass->kernel->step(block, layer, &pass->work);
    find_shifts(pass, block, layer);
    pass->kernel->value(block, layer, &pass->work, &value);
    return value;
}

/* The surpluses are whole contents', without their offsets. */
static void take_contents(struct block_pass *pass, struct block *block, const double *smooth,
                          const double *proved)
{
    float taken[KERNEL_LANES] = {0}, turning[KERNEL_LANES] = {0};
    double rest = MOST_REST;
    for (unsigned lane = 0; lane < block->lane_count; lane++) {
        const struct network_content *content = &pass->network->contents[block->contents[lane]];
        double offset = content->offset / pass->network->scale;
        double surplus = smaller((smooth[lane] + offset) / content->gigabytes, -BLOCK_BARRED);
        double lead = content->is_forced ? 1 : surplus / pass->band;
        taken[lane] = (float)larger(0, smaller(1, 0.5 + lead));
        turning[lane] = fabs(lead) < 0.5 ? (float)(1 / pass->band) : 0;
        rest = smaller(rest, -lead - 1);
        pass->surplus += larger(0, proved[lane] + offset);
        pass->contents[block->contents[lane]] =
            (struct relaxed_content){(float)surplus, taken[lane]};
    }
    block->rest = (unsigned)larger(0, rest);
    pass->kernel->spread(block, taken, turning, &pass->work);
}

bool block_pass_add(struct block_pass *pass, struct block *block, const struct budget *budget)
{
    if (block->rest) {
        block->rest--;
        return true;
    }
    double smooth[KERNEL_LANES] = {0}, proved[KERNEL_LANES] = {0};
    for (struct block_layer *layer = block->layers; layer < block->layers + block->layer_count;
         layer++) {
        if (budget_spent(budget))
            return false;
        struct block_value value = solve_layer(pass, block, layer);
        for (unsigned lane = 0; lane < block->lane_count; lane++) {
            smooth[lane] += (double)layer->gigabytes[lane] * value.smooth[lane];
            proved[lane] += (double)layer->gigabytes[lane] * value.proved[lane];
        }
    }
    take_contents(pass, block, smooth, proved);
    return true;
}
