/*
 * Chooses the groups to place: the paper's SubmodularOpt, and the Greedy that it calls.
 *
 * Greedy is lazy. An element's gain only falls as the set grows, so an old gain, or a ceiling,
 * stands in for it until it comes to the head of the queue. The choices are those of the plain
 * loop.
 */
#include "solver/paper/select.h"

#include <math.h>
#include <string.h>

#include "solver/queue.h"

enum {
    LARGEST_GUESS = 6
};
/* A gain below this share of the value is rounding. */
#define NEGLIGIBLE 1e-13

/* The round of Greedy in which an element's score was last lowered to its ceiling, or its gain. */
struct freshness {
    uint64_t ceiling, gain;
};

struct select_search {
    const struct select_problem *problem;
    struct ranked *order; /* in which elements are guessed */
    uint32_t *set;        /* the guess S_e, then Greedy's choices T */
    uint32_t guess_count, set_count;
    double set_value;
    uint32_t *candidate; /* B, then T */
    struct queue queue;
    struct freshness *freshness;
    uint64_t round;
    struct selection best; /* R */
};

static bool may_continue(struct select_search *search)
{
    if (budget_spent(search->problem->budget))
        search->best.finished = false;
    return search->best.finished;
}

static bool evaluate(struct select_search *search, const uint32_t *set, uint32_t count,
                     double *value)
{
    const struct oracle *oracle = &search->problem->oracle;
    if (may_continue(search) && !oracle->evaluate(oracle->context, set, count, value))
        search->best.finished = false;
    return search->best.finished;
}

static bool begin_round(struct select_search *search)
{
    const struct oracle *oracle = &search->problem->oracle;
    search->round++;
    if (!evaluate(search, search->set, search->set_count, &search->set_value))
        return false;
    if (oracle->anchor)
        oracle->anchor(oracle->context);
    return true;
}

/* Puts the element back with a better estimate of its gain for each unit of size. */
static void refresh(struct select_search *search, struct ranked entry)
{
    const struct oracle *oracle = &search->problem->oracle;
    struct freshness *freshness = &search->freshness[entry.index];
    double gain = 0;
    if (oracle->ceiling && freshness->ceiling != search->round) {
        freshness->ceiling = search->round;
        gain = oracle->ceiling(oracle->context, entry.index);
    } else {
        freshness->gain = search->round;
        search->set[search->set_count] = entry.index;
        if (!evaluate(search, search->set, search->set_count + 1, &gain))
            return;
        gain -= search->set_value;
    }
    entry.score = smaller(entry.score, gain / (double)search->problem->sizes[entry.index]);
    if (gain > NEGLIGIBLE * search->set_value)
        queue_push(&search->queue, entry);
}

static bool is_guessed(const struct select_search *search, uint32_t element)
{
    for (uint32_t k = 0; k < search->guess_count; k++)
        if (search->set[k] == element)
            return true;
    return false;
}

/* Greedy(f_{S_e}, room). It leaves out the elements that add nothing. */
static void run_greedy(struct select_search *search, long double room)
{
    const long double *sizes = search->problem->sizes;
    search->set_count = search->guess_count;
    search->queue.count = 0;
    for (uint32_t element = 0; element < search->problem->count; element++)
        if (sizes[element] <= room && !is_guessed(search, element))
            queue_push(&search->queue, (struct ranked){INFINITY, element});
    if (!search->queue.count || !begin_round(search))
        return;
    while (search->queue.count && may_continue(search)) {
        struct ranked head = queue_pop(&search->queue);
        if (sizes[head.index] > room)
            continue;
        if (search->freshness[head.index].gain != search->round) {
            refresh(search, head);
            continue;
        }
        room -= sizes[head.index];
        search->set[search->set_count++] = head.index;
        begin_round(search);
    }
}

/* One B: the guessed elements whose bits are set. */
static void try_subset(struct select_search *search, unsigned subset)
{
    long double room = search->problem->capacity / 2;
    uint32_t count = 0;
    for (uint32_t k = 0; k < search->guess_count; k++) {
        if (subset >> k & 1) {
            search->candidate[count++] = search->set[k];
            room -= search->problem->sizes[search->set[k]];
        }
    }
    if (room < 0)
        return;
    run_greedy(search, room);
    for (uint32_t k = search->guess_count; k < search->set_count; k++)
        search->candidate[count++] = search->set[k];
    /* With no guess the candidate is Greedy's own set, whose value is known even when cut short. */
    double value = search->set_value;
    if (search->guess_count && !evaluate(search, search->candidate, count, &value))
        return;
    if (value > search->best.value) {
        memcpy(search->best.elements, search->candidate, count * sizeof *search->candidate);
        search->best.count = count;
        search->best.value = value;
    }
}

static bool is_over(const struct select_search *search)
{
    return !search->best.finished || search->best.value >= search->problem->enough;
}

/* The proof guesses only parts of an optimal set, so a guess over the capacity is skipped. */
static void try_guess(struct select_search *search, const uint32_t *places)
{
    long double size = 0;
    for (uint32_t k = 0; k < search->guess_count; k++) {
        search->set[k] = search->order[places[k]].index;
        size += search->problem->sizes[search->set[k]];
    }
    if (size > search->problem->capacity)
        return;
    for (unsigned subset = 1U << search->guess_count; subset-- > 0 && !is_over(search);)
        try_subset(search, subset);
}

/* Steps to the next rising sequence of places below `limit`; false after the last. */
static bool next_guess(uint32_t *places, uint32_t count, uint32_t limit)
{
    for (uint32_t k = count; k-- > 0;) {
        if (places[k] + count - k < limit) {
            for (uint32_t place = places[k] + 1; k < count; k++)
                places[k] = place++;
            return true;
        }
    }
    return false;
}

static void try_guesses(struct select_search *search, uint32_t count)
{
    uint32_t places[LARGEST_GUESS] = {0, 1, 2, 3, 4, 5};
    search->guess_count = count;
    do
        try_guess(search, places);
    while (!is_over(search) && next_guess(places, count, search->problem->count) &&
           may_continue(search));
}

/* The most valuable elements are guessed first, as the likeliest to reach `enough`. */
static void order_elements(struct select_search *search)
{
    const struct oracle *oracle = &search->problem->oracle;
    search->set_count = 0;
    begin_round(search);
    for (uint32_t element = 0; element < search->problem->count; element++) {
        bool rated = oracle->ceiling && may_continue(search);
        search->order[element] =
            (struct ranked){rated ? oracle->ceiling(oracle->context, element) : 0, element};
    }
    ranking_sort(search->order, search->problem->count);
}

struct selection select_run(const struct select_problem *problem)
{
    struct select_search search = {
        .problem = problem,
        .order = memory_allocate(problem->count, sizeof(struct ranked)),
        .set = memory_allocate(problem->count, sizeof(uint32_t)),
        .candidate = memory_allocate(problem->count, sizeof(uint32_t)),
        .freshness = memory_allocate(problem->count, sizeof(struct freshness)),
        .best = {.elements = memory_allocate(problem->count, sizeof(uint32_t)), .finished = true},
    };
    try_subset(&search, 0);
    if (!is_over(&search))
        order_elements(&search);
    for (uint32_t count = 1; count <= LARGEST_GUESS && count <= problem->count; count++)
        if (!is_over(&search))
            try_guesses(&search, count);
    search.best.finished |= search.best.value >= problem->enough;
    free(search.order);
    free(search.set);
    free(search.candidate);
    free(search.freshness);
    free(search.queue.entries);
    return search.best;
}
