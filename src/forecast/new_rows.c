/* Merges the keys of samples into a copy of a forecast's sorted rows. */
#include "forecast/new_rows.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

static int compare_counts(const void *left, const void *right)
{
    const struct content_row *first = left, *second = right;
    int order = counts_compare_keys(left, right);
    return order ? order
                 : (first->request_bytes < second->request_bytes) -
                       (first->request_bytes > second->request_bytes);
}

/* Sorts the rows after the first `old` into those, which are sorted, and drops repeated keys. */
static uint32_t merge_rows(void **rows, size_t old, size_t count, size_t size,
                           int (*compare)(const void *, const void *))
{
    char *given = *rows, *merged = memory_resize(NULL, count, size);
    qsort(given + old * size, count - old, size, compare);
    size_t length = 0;
    for (size_t left = 0, right = old; left < old || right < count;) {
        bool takes_left =
            right == count ||
            (left < old && counts_compare_keys(given + left * size, given + right * size) <= 0);
        const char *row = given + (takes_left ? left++ : right++) * size;
        if (!length || counts_compare_keys(merged + (length - 1) * size, row) != 0)
            memcpy(merged + length++ * size, row, size);
    }
    free(given);
    *rows = memory_resize(merged, length, size);
    return (uint32_t)length;
}

/* A content of unknown size counts, until that is known, as one request for each time it came. */
static void add_contents(struct forecast *next, const struct forecast *last,
                         const struct forecast_sample *samples, size_t count)
{
    size_t length = last->content_count, reserved = length;
    struct content_row *rows = memory_copy(last->contents, length, sizeof *rows);
    for (const struct forecast_sample *sample = samples; sample < samples + count; sample++) {
        for (size_t k = 0; k < sample->count; k++) {
            const struct forecast_count *given = &sample->counts[k];
            uint32_t index = forecast_find_content(last, given->content);
            double unit = given->request_bytes > 0 ? given->request_bytes : given->bytes;
            float request_bytes = (float)fmin(MOST_BYTES, fmax(1, unit));
            if (index != FORECAST_ABSENT && given->request_bytes > 0)
                rows[index].request_bytes = request_bytes;
            if (index != FORECAST_ABSENT)
                continue;
            rows = memory_reserve(rows, &reserved, length + 1, sizeof *rows);
            rows[length++] =
                (struct content_row){.key = given->content, .request_bytes = request_bytes};
        }
    }
    void *merged = rows;
    next->content_count =
        merge_rows(&merged, last->content_count, length, sizeof *rows, compare_counts);
    next->contents = merged;
}

static uint32_t *renumber_contents(const struct forecast *next, const struct forecast *last)
{
    uint32_t *indices = memory_allocate(last->content_count, sizeof *indices);
    for (uint32_t old = 0, index = 0; old < last->content_count; old++) {
        while (next->contents[index].key != last->contents[old].key)
            index++;
        indices[old] = index;
    }
    return indices;
}

static void add_nodes(struct forecast *next, const struct forecast *last,
                      const struct forecast_sample *samples, size_t count)
{
    size_t length = last->node_count;
    struct node_row *rows = memory_allocate(length + count, sizeof *rows);
    uint32_t *indices = renumber_contents(next, last);
    for (uint32_t node = 0; node < last->node_count; node++) {
        struct node_row *row = &rows[node];
        *row = last->nodes[node];
        row->entries = memory_copy(row->entries, row->entry_count, sizeof *row->entries);
        for (uint32_t k = 0; k < row->entry_count; k++)
            row->entries[k].content = indices[row->entries[k].content];
    }
    for (size_t k = 0; k < count; k++)
        rows[length++] = new_rows_begin_node(samples[k].node);
    void *merged = rows;
    next->node_count =
        merge_rows(&merged, last->node_count, length, sizeof *rows, counts_compare_keys);
    next->nodes = merged;
    free(indices);
}

struct node_row new_rows_begin_node(uint64_t key)
{
    return (struct node_row){.key = key, .first = INFINITY, .last = -INFINITY};
}

struct forecast *new_rows_add(const struct forecast *last, const struct forecast_sample *samples,
                              size_t count)
{
    struct forecast *next = memory_copy(last, 1, sizeof *last);
    next->items = memory_copy(last->items, last->item_count, sizeof *last->items);
    add_contents(next, last, samples, count);
    add_nodes(next, last, samples, count);
    return next;
}
