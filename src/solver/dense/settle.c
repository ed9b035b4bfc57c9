/* Raises the price of overload until none is left, then lowers that of idle room. */
#include "solver/dense/settle.h"

#include <math.h>

#include "base/invariant.h"

/* The price of overload, in the node's price: where it is at first, and where it would be new. */
#define FIRST_OVERLOAD 1
#define NEW_OVERLOAD 2
#define OVERLOAD_GROWTH 1.4
/* Any overload costs this many mean items of it more, since ending it leaves room idle. */
#define TOLL 0.5
/* After k sweeps, a node asks for this to the power k of the best offer that it turned down. */
#define RESERVE_FALL 0.85
/* More than any copy earns. */
#define PROHIBITIVE 1e20
enum {
    RELIEF_SWEEPS = 24,
    FILL_SWEEPS = 12
};

static bool has_overload(const struct sweep *sweep)
{
    for (uint32_t node = 0; node < sweep->core->network->instance->node_count; node++)
        if (sweep->excess[node] > 0)
            return true;
    return false;
}

static void set_overload(struct sweep *sweep, uint32_t node, double price)
{
    double item = sweep->core->network->mean_item_gigabytes * INSTANCE_GB;
    sweep->nodes[node] = (struct node_terms){.penalty = {.overload = price},
                                             .toll = TOLL * item * price,
                                             .charge = sweep->nodes[node].charge};
}

/* An only copy may go to a full node, which then drops a copy that is cheaper to lose. */
static bool relieve(struct sweep *sweep, const double *sizes, const struct budget *hurry,
                    const struct budget *budget)
{
    uint32_t nodes = sweep->core->network->instance->node_count;
    sweep->terms.mode = SEARCH_RELIEVE;
    for (uint32_t node = 0; node < nodes; node++)
        set_overload(sweep, node,
                     sizes[node] * (sweep->excess[node] > 0 ? FIRST_OVERLOAD : NEW_OVERLOAD));
    for (unsigned done = 0; done < RELIEF_SWEEPS && (!done || has_overload(sweep)); done++) {
        if (!sweep_run(sweep, budget))
            return false;
        double growth = done < RELIEF_SWEEPS / 2 ? OVERLOAD_GROWTH : 2;
        if (budget_spent(hurry)) {
            growth = 4;
            done += 4;
        }
        for (uint32_t node = 0; node < nodes; node++)
            if (sweep->excess[node] > 0)
                set_overload(sweep, node, sweep->nodes[node].penalty.overload * growth);
    }
    return true;
}

bool settle_overloads(struct sweep *sweep, const double *sizes, const struct budget *hurry,
                      const struct budget *budget)
{
    if (!relieve(sweep, sizes, hurry, budget))
        return false;
    sweep->terms.mode = SEARCH_EVICT;
    for (uint32_t node = 0; node < sweep->core->network->instance->node_count; node++)
        set_overload(sweep, node, PROHIBITIVE);
    for (unsigned done = 0; done < 2 && has_overload(sweep); done++) {
        sweep->terms.keeps_pins = done == 0;
        if (!sweep_run(sweep, budget))
            return false;
    }
    sweep->terms.keeps_pins = true;
    assert(!has_overload(sweep));
    return true;
}

void settle_fill(struct sweep *sweep, double least_gain, const struct budget *budget)
{
    uint32_t nodes = sweep->core->network->instance->node_count;
    sweep->terms.mode = SEARCH_FILL;
    sweep->terms.charge = 0;
    sweep->terms.least_gain = least_gain;
    /* The first sweep only finds each node's best offer. */
    for (uint32_t node = 0; node < nodes; node++)
        sweep->nodes[node] = (struct node_terms){.reserve = INFINITY};
    bool has_offers = true;
    for (unsigned done = 1; done <= FILL_SWEEPS + 1 && has_offers && sweep_run(sweep, budget);
         done++) {
        double share = done < FILL_SWEEPS ? pow(RESERVE_FALL, done) : 0;
        has_offers = false;
        for (uint32_t node = 0; node < nodes; node++) {
            sweep->nodes[node].reserve = share * sweep->refused[node];
            has_offers |= sweep->refused[node] > 0;
        }
    }
}
