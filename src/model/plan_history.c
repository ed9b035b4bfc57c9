/* Carries a plan's earlier states over to the next plan, within limits. */
#include "model/plan_history.h"

#include <string.h>

#define MOST_STATES 16
/* Each version keeps an assignment alive, and with it contents that the catalogue has dropped. */
#define MOST_VERSIONS 8

struct plan_history {
    struct refcount refcount;
    size_t count;
    struct plan_base states[]; /* newest first, starting with the plan's own */
};

static void finish_history(void *object)
{
    struct plan_history *history = object;
    for (size_t i = 0; i < history->count; i++) {
        refcount_release(history->states[i].items);
        refcount_release(history->states[i].evict_last);
    }
}

static bool has_tag(const struct plan_base *state, struct plan_tag tag)
{
    return state->version == tag.version && state->fingerprint == tag.base;
}

struct plan_reordering plan_history_reorder(const struct plan *plan, const struct plan_base *base)
{
    return (struct plan_reordering){inventory_intersect(base->evict_last, plan->evict_first),
                                    inventory_subtract(plan->evict_last, base->evict_last)};
}

static bool is_news(const struct plan *plan, const struct plan *committed)
{
    const struct plan_base *last = &committed->history->states[0];
    if (has_tag(last, plan->tag))
        return false;
    if (plan->version != committed->version ||
        plan->items_digest->delivery != committed->items_digest->delivery)
        return true;
    struct plan_reordering moves = plan_history_reorder(plan, last);
    bool moved = moves.to_front->count || moves.to_end->count;
    refcount_release(moves.to_front);
    refcount_release(moves.to_end);
    return moved;
}

/* A poll is not woken for a state that is no news, so its tag is the least likely to come back. */
static size_t choose_dispensable(const struct plan_base *states, size_t count)
{
    for (size_t i = count - 2; i > 0; i--)
        if (states[i].news == states[i + 1].news)
            return i;
    return count - 1;
}

const struct plan_history *plan_history_create(const struct plan *plan,
                                               const struct plan *committed, int64_t stored)
{
    struct plan_base states[MOST_STATES + 1] = {
        {plan->version, plan->tag.base, plan->items, plan->evict_last,
         committed ? committed->history->states[0].news + is_news(plan, committed) : 0}};
    size_t count = 1;
    for (size_t i = 0; committed && i < committed->history->count; i++) {
        const struct plan_base *state = &committed->history->states[i];
        if (state->version >= stored && state->version > plan->version - MOST_VERSIONS &&
            !has_tag(state, plan->tag))
            states[count++] = *state;
    }
    if (count > MOST_STATES) {
        size_t dropped = choose_dispensable(states, count--);
        memmove(&states[dropped], &states[dropped + 1], (count - dropped) * sizeof *states);
    }
    struct plan_history *history =
        refcount_create(sizeof *history + count * sizeof *states, finish_history);
    for (; history->count < count; history->count++) {
        history->states[history->count] = states[history->count];
        refcount_retain(states[history->count].items);
        refcount_retain(states[history->count].evict_last);
    }
    return history;
}

const struct plan_base *plan_history_find(const struct plan *plan, struct plan_tag tag)
{
    for (size_t i = 0; i < plan->history->count; i++)
        if (has_tag(&plan->history->states[i], tag))
            return &plan->history->states[i];
    return NULL;
}

bool plan_history_has_news(const struct plan *plan, const struct plan_base *base)
{
    return base->news != plan->history->states[0].news;
}
