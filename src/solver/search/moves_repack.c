/* The move that repacks two nodes: it tries every subset of a few steps between them. */
#include "solver/search/moves.h"

/* Subsets of the first steps are rated side by side, in loops that compile to vector code. */
enum {
    LANE_STEPS = 4,
    LANES = 1 << LANE_STEPS,
    REPACK_MOST = 2 * LANE_STEPS
};
/* A step that loses more than this many temperatures is left out. */
#define LARGEST_LOSS 30

struct repack {
    struct step steps[REPACK_MOST + 1]; /* the first is taken in any case */
    uint32_t count;
    double least; /* a step that loses more than this at the nodes' prices is not worth trying */
};

static void consider_step(struct annealing_state *state, struct repack *repack, struct step step,
                          uint32_t to)
{
    const struct layout *layout = state->layout;
    const struct presolved *presolved = state->presolved;
    const struct presolved_item *item = &presolved->items[step.item];
    state->work++;
    /* Steps are rated apart, so two must not share an item, or a limit on a node. */
    for (uint32_t k = 0; k < repack->count; k++)
        if (repack->steps[k].item == step.item ||
            (presolved->has_node_limits &&
             presolved->items[repack->steps[k].item].content == item->content))
            return;
    annealing_state_target_node(state, &step, to);
    double rent = layout->bins[to].penalty.price - layout->bins[step.from].penalty.price;
    if (layout_rate(layout, &step) && step.gain - rent * (double)item->size > repack->least)
        repack->steps[repack->count++] = step;
}

/* Adds steps from one node to another, up to a total of `limit`. */
static void gather(struct annealing_state *state, struct repack *repack, uint32_t from, uint32_t to,
                   uint32_t limit)
{
    const struct layout *layout = state->layout;
    const struct candidate_list *list = state->list;
    uint32_t count =
        from == layout->nowhere ? list->lone_item_count : layout->bins[from].resident_count;
    uint32_t at = count ? annealing_state_draw(state, count) : 0;
    for (uint32_t k = 0; k < count && k < 2 * REPACK_MOST && repack->count < limit; k++) {
        at = at + 1 == count ? 0 : at + 1;
        if (from != layout->nowhere) {
            consider_step(state, repack, annealing_state_removal(state, from, at), to);
            continue;
        }
        uint32_t item = list->lone_items[annealing_state_draw(state, count)];
        if (!layout->holdings[item].count)
            consider_step(state, repack, (struct step){item, from, NONE, 0, 0, 0}, to);
    }
}

/* What each subset of some steps moves and gains. */
struct subsets {
    float bytes[LANES], gains[LANES];
    uint32_t count;
};

/* A penalty and the excess that it applies to, in units that suit floats. */
struct float_penalty {
    float excess, price, half_slope, overload, free_below;
};

struct float_units {
    double per_byte, per_utility;
};

static int64_t bytes_moved(const struct annealing_state *state, const struct repack *repack,
                           uint32_t k)
{
    const struct step *step = &repack->steps[k];
    return state->presolved->items[step->item].size * (step->to == repack->steps[0].to ? 1 : -1);
}

static float to_float(double value)
{
    return (float)larger(-1e12, smaller(value, 1e12));
}

static void list_subsets(const struct annealing_state *state, const struct repack *repack,
                         uint32_t first, struct float_units units, struct subsets *subsets)
{
    subsets->count = 1;
    for (uint32_t k = first; k < repack->count && k < first + LANE_STEPS; k++) {
        float bytes = to_float((double)bytes_moved(state, repack, k) * units.per_byte);
        float gain = to_float(repack->steps[k].gain * units.per_utility);
        for (uint32_t subset = 0; subset < subsets->count; subset++) {
            subsets->bytes[subsets->count + subset] = subsets->bytes[subset] + bytes;
            subsets->gains[subsets->count + subset] = subsets->gains[subset] + gain;
        }
        subsets->count *= 2;
    }
}

static struct float_penalty to_float_penalty(const struct layout_bin *bin, int64_t added,
                                             struct float_units units)
{
    double per_price = units.per_utility / units.per_byte;
    return (struct float_penalty){to_float((double)(bin->excess + added) * units.per_byte),
                                  to_float(bin->penalty.price * per_price),
                                  to_float(bin->penalty.half_slope * per_price / units.per_byte),
                                  to_float(bin->penalty.overload * per_price),
                                  to_float(bin->penalty.free_below * units.per_byte)};
}

static inline float float_penalty_cost(struct float_penalty penalty, float bytes)
{
    float excess = penalty.excess + bytes;
    float charged = excess > penalty.free_below ? excess : penalty.free_below;
    return charged * (penalty.price + penalty.half_slope * charged) +
           penalty.overload * 0.5F * (excess + fabsf(excess));
}

/* The subset of the optional steps that gains most, one bit for each. */
static uint32_t choose_subset(struct annealing_state *state, const struct repack *repack)
{
    const struct step *first = &repack->steps[0];
    int64_t size = bytes_moved(state, repack, 0);
    struct float_units units = {1 / state->presolved->mean_item_bytes, 1 / state->temperature};
    struct float_penalty from = to_float_penalty(&state->layout->bins[first->from], -size, units);
    struct float_penalty to = to_float_penalty(&state->layout->bins[first->to], size, units);
    struct subsets low = {0}, high = {0};
    list_subsets(state, repack, 1, units, &low);
    list_subsets(state, repack, 1 + LANE_STEPS, units, &high);
    float gains[LANES][LANES], best[LANES];
    for (uint32_t lane = 0; lane < LANES; lane++)
        best[lane] = -INFINITY;
    for (uint32_t row = 0; row < high.count; row++) {
        for (uint32_t lane = 0; lane < LANES; lane++) {
            float bytes = low.bytes[lane] + high.bytes[row];
            float gain = low.gains[lane] + high.gains[row] - float_penalty_cost(from, -bytes) -
                         float_penalty_cost(to, bytes);
            gains[row][lane] = gain;
            best[lane] = gain > best[lane] ? gain : best[lane];
        }
    }
    uint32_t lane = 0, row = 0;
    for (uint32_t k = 1; k < low.count; k++)
        lane = best[k] > best[lane] ? k : lane;
    while (row + 1 < high.count && gains[row][lane] != best[lane])
        row++;
    state->work += 2 + high.count / 2;
    return row * LANES + lane;
}

bool moves_repack(struct annealing_state *state)
{
    struct layout *layout = state->layout;
    struct repack repack;
    struct step *first = &repack.steps[0];
    if (!moves_propose(state, first) || !layout_rate(layout, first))
        return false;
    repack.count = 1;
    repack.least =
        presolved_is_packing(state->presolved) ? -INFINITY : -LARGEST_LOSS * state->temperature;
    gather(state, &repack, first->to, first->from, 2 + REPACK_MOST / 2);
    gather(state, &repack, first->from, first->to, 1 + REPACK_MOST);
    uint32_t taken = choose_subset(state, &repack) * 2 + 1;
    double gain = 0;
    int64_t bytes = 0;
    for (uint32_t k = 0; k < repack.count; k++) {
        gain += taken >> k & 1 ? repack.steps[k].gain : 0;
        bytes += taken >> k & 1 ? bytes_moved(state, &repack, k) : 0;
    }
    if (gain - layout_penalty_change(layout, first->from, -bytes) -
            layout_penalty_change(layout, first->to, bytes) <=
        annealing_state_threshold(state))
        return false;
    for (uint32_t k = 0; k < repack.count; k++)
        if (taken >> k & 1)
            layout_apply(layout, &repack.steps[k]);
    return true;
}
