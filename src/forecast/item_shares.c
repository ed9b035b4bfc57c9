/* Keeps one decayed count of bytes for each item, sorted by content and item. */
#include "forecast/item_shares.h"

#include "base/memory.h"

/* Where viewers leave, and what they look at, changes slowly. */
#define ITEM_HALF_LIFE HALF_LIFE_WEEK

int item_shares_compare(const void *left, const void *right)
{
    const struct item_bytes *first = left, *second = right;
    return first->content != second->content ? counts_compare_keys(left, right)
                                             : counts_compare_keys(&first->item, &second->item);
}

void item_shares_note(struct item_batch *batch, const struct forecast_count *count, float bytes,
                      const struct by_half_life *left)
{
    if (count->item == FORECAST_NO_ITEM)
        return;
    batch->rows =
        memory_reserve(batch->rows, &batch->reserved, batch->count + 1, sizeof *batch->rows);
    batch->rows[batch->count++] =
        (struct item_bytes){count->content, count->item, bytes * left->at[ITEM_HALF_LIFE]};
}

void item_shares_add(struct forecast *forecast, struct item_batch *batch,
                     const struct by_half_life *decay)
{
    const struct item_bytes *old = forecast->items;
    struct item_bytes *merged =
        memory_resize(NULL, forecast->item_count + batch->count, sizeof *old);
    uint32_t count = 0;
    if (batch->count)
        qsort(batch->rows, batch->count, sizeof *old, item_shares_compare);
    for (size_t left = 0, right = 0; left < forecast->item_count || right < batch->count;) {
        bool is_old =
            right == batch->count || (left < forecast->item_count &&
                                      item_shares_compare(&old[left], &batch->rows[right]) <= 0);
        struct item_bytes row = is_old ? old[left++] : batch->rows[right++];
        row.bytes *= is_old ? decay->at[ITEM_HALF_LIFE] : 1;
        if (count && item_shares_compare(&merged[count - 1], &row) == 0)
            merged[count - 1].bytes += row.bytes;
        else
            merged[count++] = row;
    }
    free(forecast->items);
    free(batch->rows);
    forecast->items = memory_resize(merged, count, sizeof *merged);
    forecast->item_count = count;
}

double forecast_get_item_bytes(const struct forecast *forecast, uint64_t content, uint64_t item)
{
    const struct item_bytes wanted = {.content = content, .item = item};
    const struct item_bytes *found =
        bsearch(&wanted, forecast->items, forecast->item_count, sizeof wanted, item_shares_compare);
    return found ? found->bytes : 0;
}

bool forecast_has_items(const struct forecast *forecast, uint64_t content)
{
    return counts_find(forecast->items, forecast->item_count, sizeof *forecast->items, content) !=
           FORECAST_ABSENT;
}
