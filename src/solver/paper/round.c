/*
 * Rounds a fractional assignment: cuts each bin into slots of one item, and matches items to slots.
 */
#include "solver/paper/round.h"

#include <math.h>

#include "base/memory.h"
#include "solver/paper/matching.h"
#include "solver/ranking.h"

/* An item counts as wholly assigned when it lacks less than this. */
#define WHOLE 1e-14L

/* A share, in the precision that keeps a bin's load exact to a byte. */
struct piece {
    uint32_t item, bin;
    int64_t size;
    long double amount;
};

struct rounding {
    struct paper_assignment *assignment;
    struct piece *pieces;
    size_t count;
    long double *loads;    /* by bin */
    long double *assigned; /* by item */
    struct matching_graph graph;
    uint32_t *bin_of_slot;
};

static void add_piece(struct rounding *rounding, uint32_t item, uint32_t bin, long double amount)
{
    int64_t size = rounding->assignment->sizes[item];
    amount = fminl(amount, 1 - rounding->assigned[item]);
    if (amount <= 0)
        return;
    rounding->pieces[rounding->count++] = (struct piece){item, bin, size, amount};
    rounding->loads[bin] += amount * (long double)size;
    rounding->assigned[item] += amount;
}

/* The simplex method may overfill a bin by its tolerance; such a bin's shares are scaled back. */
static void copy_shares(struct rounding *rounding, const struct fractional *x)
{
    const struct paper_assignment *assignment = rounding->assignment;
    long double *wanted = memory_allocate(assignment->bin_count, sizeof *wanted);
    for (size_t k = 0; k < x->count; k++)
        wanted[x->shares[k].bin] +=
            x->shares[k].amount * (long double)assignment->sizes[x->shares[k].item];
    for (size_t k = 0; k < x->count; k++) {
        struct share share = x->shares[k];
        long double scale = (long double)assignment->capacities[share.bin] / wanted[share.bin];
        add_piece(rounding, share.item, share.bin, share.amount * fminl(1, scale));
    }
    free(wanted);
}

/* Puts the rest of each item in the room that is left. No profit is negative, so none is lost. */
static void assign_wholly(struct rounding *rounding)
{
    const struct paper_assignment *assignment = rounding->assignment;
    uint32_t bin = 0;
    for (uint32_t item = 0; item < assignment->item_count; item++) {
        while (1 - rounding->assigned[item] > WHOLE && bin < assignment->bin_count) {
            long double room = (long double)assignment->capacities[bin] - rounding->loads[bin];
            long double amount = room / (long double)assignment->sizes[item];
            bool fills_bin = amount < 1 - rounding->assigned[item];
            add_piece(rounding, item, bin, amount);
            bin += fills_bin;
        }
    }
}

static int by_bin_then_falling_size(const void *left, const void *right)
{
    const struct piece *a = left;
    const struct piece *b = right;
    if (a->bin != b->bin)
        return a->bin < b->bin ? -1 : 1;
    if (a->size != b->size)
        return a->size > b->size ? -1 : 1;
    return (a->item > b->item) - (a->item < b->item);
}

static void add_slot(struct rounding *rounding, uint32_t bin)
{
    rounding->bin_of_slot[rounding->graph.slot_count++] = bin;
}

/* To the newest slot. */
static void add_edge(struct rounding *rounding, const struct piece *piece)
{
    const struct paper_assignment *assignment = rounding->assignment;
    struct matching_graph *graph = &rounding->graph;
    graph->edges =
        memory_reserve(graph->edges, &graph->reserved, graph->edge_count + 1, sizeof *graph->edges);
    graph->edges[graph->edge_count++] =
        (struct matching_edge){piece->item, graph->slot_count - 1,
                               assignment->profit(assignment->context, piece->item, piece->bin)};
}

/* "Bipartite Construction": each bin's pieces, largest first, fill slots that hold one item's
 * worth. */
static void construct_graph(struct rounding *rounding)
{
    qsort(rounding->pieces, rounding->count, sizeof *rounding->pieces, by_bin_then_falling_size);
    long double filled = 0;
    for (size_t k = 0; k < rounding->count; k++) {
        const struct piece *piece = &rounding->pieces[k];
        if (k == 0 || piece->bin != piece[-1].bin || filled >= 1) {
            add_slot(rounding, piece->bin);
            filled = 0;
        }
        add_edge(rounding, piece);
        filled += piece->amount;
        if (filled > 1) {
            add_slot(rounding, piece->bin);
            add_edge(rounding, piece);
            filled -= 1;
        }
    }
}

bool paper_round(const struct fractional *x, const struct budget *budget,
                 struct paper_assignment *assignment)
{
    size_t most_pieces = x->count + assignment->item_count + assignment->bin_count;
    struct rounding rounding = {
        .assignment = assignment,
        .pieces = memory_allocate(most_pieces, sizeof(struct piece)),
        .loads = memory_allocate(assignment->bin_count, sizeof(long double)),
        .assigned = memory_allocate(assignment->item_count, sizeof(long double)),
        .graph = {.item_count = assignment->item_count},
        .bin_of_slot = memory_allocate(2 * most_pieces, sizeof(uint32_t)),
    };
    copy_shares(&rounding, x);
    assign_wholly(&rounding);
    construct_graph(&rounding);
    bool matched = matching_run(&rounding.graph, budget, assignment->bin_of);
    for (uint32_t item = 0; matched && item < assignment->item_count; item++)
        assignment->bin_of[item] = rounding.bin_of_slot[assignment->bin_of[item]];
    free(rounding.pieces);
    free(rounding.loads);
    free(rounding.assigned);
    free(rounding.graph.edges);
    free(rounding.bin_of_slot);
    return matched;
}
