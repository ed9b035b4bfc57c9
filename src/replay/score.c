/* Adds each read and fill to its step of time, and after the warm-up to the total. */
#include "replay/score.h"

#include <math.h>

#include "base/memory.h"

struct replay_score replay_score_create(const struct replay_timeline *timeline)
{
    return (struct replay_score){.timeline = *timeline,
                                 .steps =
                                     memory_allocate(timeline->count, sizeof(struct replay_tally))};
}

void replay_score_clear(struct replay_score *score)
{
    free(score->steps);
}

static void add_to(struct replay_tally *sum, const struct replay_tally *part)
{
    sum->asked += part->asked;
    sum->local += part->local;
    sum->neighbor += part->neighbor;
    sum->neighbor_saved += part->neighbor_saved;
    sum->filled += part->filled;
    sum->fill_cost += part->fill_cost;
}

static void add(struct replay_score *score, double time, const struct replay_tally *part)
{
    const struct replay_timeline *timeline = &score->timeline;
    double step = (time - timeline->start) / timeline->step;
    add_to(&score->steps[(size_t)fmax(0, fmin(step, (double)timeline->count - 1))], part);
    if (time >= timeline->scored_from)
        add_to(&score->total, part);
}

void replay_score_add_read(struct replay_score *score, const struct replay_read *read,
                           struct replay_source source)
{
    struct replay_tally part = {.asked = read->bytes};
    if (source.copy && source.copy->node == read->node) {
        part.local = read->bytes;
    } else if (source.copy) {
        part.neighbor = read->bytes;
        part.neighbor_saved = read->bytes * source.reach;
    }
    add(score, read->time, &part);
}

void replay_score_add_fill(struct replay_score *score, double time, double bytes, double reach)
{
    if (bytes > 0)
        add(score, time, &(struct replay_tally){.filled = bytes, .fill_cost = bytes * (1 - reach)});
}

double replay_score_count_saved(const struct replay_tally *tally)
{
    return tally->local + tally->neighbor_saved - tally->fill_cost;
}

double replay_score_get_share(const struct replay_tally *tally, double bytes)
{
    return tally->asked > 0 ? bytes / tally->asked : 0;
}

double replay_score_get_saved_share(const struct replay_tally *tally)
{
    return replay_score_get_share(tally, replay_score_count_saved(tally));
}
