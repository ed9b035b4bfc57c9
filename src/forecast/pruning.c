/* Scores rows by their recent requests, and keeps the best. */
#include "forecast/pruning.h"

#include <math.h>

#include "base/memory.h"

/* Scores below this, in requests, have faded. */
#define LEAST_SCORE 1e-5F

/* Reorders the scores, and returns the one that `rank` others are ahead of. */
static float select_score(float *scores, size_t count, size_t rank)
{
    for (ptrdiff_t low = 0, high = (ptrdiff_t)count - 1; low < high;) {
        float pivot = scores[rank];
        ptrdiff_t left = low, right = high;
        while (left <= right) {
            while (scores[left] > pivot)
                left++;
            while (scores[right] < pivot)
                right--;
            if (left <= right) {
                float swapped = scores[left];
                scores[left++] = scores[right];
                scores[right--] = swapped;
            }
        }
        low = right < (ptrdiff_t)rank ? left : low;
        high = (ptrdiff_t)rank < left ? right : high;
    }
    return scores[rank];
}

/* Which scores stay: all above `least`, and `ties` of those at it. */
struct cutoff_score {
    float least;
    size_t ties;
};

static struct cutoff_score find_cutoff(const float *scores, size_t count, size_t room)
{
    struct cutoff_score cutoff = {LEAST_SCORE, room};
    if (count <= room)
        return cutoff;
    float *copy = memory_copy(scores, count, sizeof *scores);
    cutoff.least = fmaxf(LEAST_SCORE, select_score(copy, count, room - 1));
    free(copy);
    for (size_t k = 0; k < count; k++)
        cutoff.ties -= scores[k] > cutoff.least;
    return cutoff;
}

static bool stays(struct cutoff_score *cutoff, float score)
{
    if (score != cutoff->least || !cutoff->ties)
        return score > cutoff->least;
    cutoff->ties--;
    return true;
}

/* A newcomer gets some time to prove itself against those that were once popular. */
static float score_bytes(const struct by_half_life *bytes, const struct content_row *content)
{
    return (bytes->at[HALF_LIFE_HOURS] + bytes->at[HALF_LIFE_DAY] + bytes->at[HALF_LIFE_WEEK] +
            bytes->at[HALF_LIFE_MONTHS] / 6) /
           content->request_bytes;
}

void pruning_limit_node(struct forecast *forecast, struct node_row *node)
{
    float *scores = memory_resize(NULL, node->entry_count, sizeof *scores);
    for (uint32_t k = 0; k < node->entry_count; k++)
        scores[k] =
            score_bytes(&node->entries[k].bytes, &forecast->contents[node->entries[k].content]);
    struct cutoff_score cutoff = find_cutoff(scores, node->entry_count, FORECAST_NODE_CONTENTS);
    uint32_t count = 0;
    for (uint32_t k = 0; k < node->entry_count; k++) {
        const struct node_entry *entry = &node->entries[k];
        if (stays(&cutoff, scores[k]))
            node->entries[count++] = *entry;
        else
            counts_add(&forecast->contents[entry->content].spilled, &entry->bytes, 1);
    }
    node->entries = memory_resize(node->entries, count, sizeof *node->entries);
    node->entry_count = count;
    free(scores);
}

static size_t count_zone_rows(const struct forecast *forecast)
{
    return FORECAST_ZONE_ROWS + FORECAST_ZONE_ROWS_PER_NODE * (size_t)forecast->node_count;
}

static float *score_contents(const struct forecast *forecast)
{
    float *scores = memory_resize(NULL, forecast->content_count, sizeof *scores);
    const struct content_row *contents = forecast->contents;
    for (uint32_t content = 0; content < forecast->content_count; content++)
        scores[content] = score_bytes(&contents[content].spilled, &contents[content]);
    for (uint32_t node = 0; node < forecast->node_count; node++) {
        const struct node_entry *entries = forecast->nodes[node].entries;
        for (uint32_t k = 0; k < forecast->nodes[node].entry_count; k++)
            scores[entries[k].content] +=
                score_bytes(&entries[k].bytes, &contents[entries[k].content]);
    }
    return scores;
}

static void renumber_entries(struct node_row *node, const uint32_t *indices)
{
    uint32_t count = 0;
    for (uint32_t k = 0; k < node->entry_count; k++) {
        node->entries[count] = node->entries[k];
        node->entries[count].content = indices[node->entries[k].content];
        count += node->entries[count].content != FORECAST_ABSENT;
    }
    node->entry_count = count;
}

static void limit_contents(struct forecast *forecast)
{
    float *scores = score_contents(forecast);
    uint32_t *indices = memory_resize(NULL, forecast->content_count, sizeof *indices), count = 0;
    struct cutoff_score cutoff =
        find_cutoff(scores, forecast->content_count, count_zone_rows(forecast));
    for (uint32_t content = 0; content < forecast->content_count; content++) {
        forecast->contents[count] = forecast->contents[content];
        indices[content] = stays(&cutoff, scores[content]) ? count++ : FORECAST_ABSENT;
    }
    for (uint32_t node = 0; count < forecast->content_count && node < forecast->node_count; node++)
        renumber_entries(&forecast->nodes[node], indices);
    forecast->contents = memory_resize(forecast->contents, count, sizeof *forecast->contents);
    forecast->content_count = count;
    free(indices);
    free(scores);
}

/* A content's items share one score, since some without the rest would give wrong weights. */
static float *score_items(const struct forecast *forecast)
{
    const struct item_bytes *items = forecast->items;
    float *scores = memory_resize(NULL, forecast->item_count, sizeof *scores);
    for (uint32_t first = 0, end = 0; first < forecast->item_count;) {
        uint32_t content = forecast_find_content(forecast, items[first].content);
        float bytes = 0;
        for (; end < forecast->item_count && items[end].content == items[first].content; end++)
            bytes += items[end].bytes;
        while (first < end)
            scores[first++] =
                content == FORECAST_ABSENT ? 0 : bytes / forecast->contents[content].request_bytes;
    }
    return scores;
}

static void limit_items(struct forecast *forecast)
{
    float *scores = score_items(forecast);
    struct cutoff_score cutoff =
        find_cutoff(scores, forecast->item_count, count_zone_rows(forecast));
    uint32_t count = 0;
    for (uint32_t k = 0; k < forecast->item_count; k++)
        if (scores[k] > cutoff.least)
            forecast->items[count++] = forecast->items[k];
    forecast->items = memory_resize(forecast->items, count, sizeof *forecast->items);
    forecast->item_count = count;
    free(scores);
}

void pruning_limit_zone(struct forecast *forecast)
{
    uint32_t count = 0;
    for (uint32_t node = 0; node < forecast->node_count; node++) {
        struct node_row row = forecast->nodes[node];
        forecast->nodes[node] = (struct node_row){0};
        if (isfinite(row.first))
            forecast->nodes[count++] = row;
        else
            free(row.entries);
    }
    forecast->node_count = count;
    limit_contents(forecast);
    limit_items(forecast);
}
