/* Has placements checked, and keeps the one that fetches least. */
#include "solver/assessment.h"

#include "base/memory.h"
#include "solver/check/check.h"

/* A changed placement leaves this share of `stability` unused, so that noise does not move it. */
#define MARGIN 0.25

struct assessment assessment_create(const struct instance *instance, const struct history *history,
                                    struct solution *solution)
{
    struct check_result result = check_placement(instance, solution);
    struct assessment assessment = {solution, result.fault == CHECK_VALID,
                                    solution_count_pins(instance, solution), result.utility, 0};
    /* history_has_copy() for each copy would be quadratic in an item's copies. */
    const struct solution *present = history->present;
    uint32_t *marks = memory_allocate(instance->node_count, sizeof *marks);
    for (uint32_t i = 0; i < instance->item_count; i++) {
        for (uint32_t k = present->first_holder[i]; k < present->first_holder[i + 1]; k++)
            marks[present->holders[k]] = i + 1;
        for (uint32_t k = solution->first_holder[i]; k < solution->first_holder[i + 1]; k++)
            if (marks[solution->holders[k]] != i + 1)
                assessment.fetched += (double)instance->items[i].size;
    }
    free(marks);
    return assessment;
}

bool assessment_is_within(const struct assessment *assessment, uint32_t pins, double utility,
                          double share)
{
    return assessment->is_valid &&
           (assessment->pins > pins ||
            (assessment->pins == pins && assessment->utility >= utility * (1 - share - 1e-12)));
}

double assessment_aim(const struct cheapest *cheapest)
{
    return cheapest->fresh->utility * (1 - cheapest->stability * (1 - MARGIN));
}

/* Of two placements, one that meets the aim beats one that does not; then fewer bytes win. */
bool assessment_offer(struct cheapest *cheapest, struct assessment offer)
{
    const struct assessment *fresh = cheapest->fresh;
    struct assessment *best = &cheapest->best;
    bool had_met = assessment_is_within(best, fresh->pins, assessment_aim(cheapest), 0);
    bool meets = assessment_is_within(&offer, fresh->pins, assessment_aim(cheapest), 0);
    if (assessment_is_within(&offer, fresh->pins, fresh->utility, cheapest->stability) &&
        (!best->solution || (meets != had_met ? meets : offer.fetched < best->fetched))) {
        solution_free(best->solution);
        *best = offer;
    } else {
        solution_free(offer.solution);
    }
    return meets;
}
