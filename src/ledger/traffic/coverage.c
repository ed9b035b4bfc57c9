/* Remembers reports one by one, and then only by their times. */
#include "ledger/traffic/coverage.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "json/write.h"

static void finish_coverage(void *object)
{
    struct coverage *coverage = object;
    free(coverage->marks);
    free(coverage->spans);
}

static struct coverage *create_coverage(size_t most_marks, size_t most_spans)
{
    struct coverage *coverage = refcount_create(sizeof *coverage, finish_coverage);
    coverage->marks = memory_resize(NULL, most_marks, sizeof *coverage->marks);
    coverage->spans = memory_resize(NULL, most_spans, sizeof *coverage->spans);
    return coverage;
}

bool coverage_has(const struct coverage *coverage, const struct report_mark *mark)
{
    for (size_t i = 0; coverage && i < coverage->mark_count; i++)
        if (coverage->marks[i].fingerprint == mark->fingerprint)
            return true;
    for (size_t i = 0; coverage && i < coverage->span_count; i++)
        if (coverage->spans[i].start <= mark->time.start &&
            mark->time.end <= coverage->spans[i].end)
            return true;
    return false;
}

double coverage_find_end(const struct coverage *coverage)
{
    double end =
        coverage && coverage->span_count ? coverage->spans[coverage->span_count - 1].end : 0;
    for (size_t i = 0; coverage && i < coverage->mark_count; i++)
        end = fmax(end, coverage->marks[i].time.end);
    return end;
}

/* Of doubles, or of structs that start with one. */
static int compare_times(const void *left, const void *right)
{
    double one = *(const double *)left, other = *(const double *)right;
    return (one > other) - (one < other);
}

/* Joins spans that overlap, and up to `most` of those that are no more than `gap` apart. */
static void join_spans(struct coverage *coverage, double gap, size_t most)
{
    size_t kept = 1;
    for (size_t i = 1; i < coverage->span_count; i++) {
        struct time_span *last = &coverage->spans[kept - 1], span = coverage->spans[i];
        if (span.start - last->end <= gap && i - kept < most)
            last->end = fmax(last->end, span.end);
        else
            coverage->spans[kept++] = span;
    }
    coverage->span_count = kept;
}

static void close_shortest_gaps(struct coverage *coverage, size_t closed)
{
    size_t count = coverage->span_count - 1;
    double *gaps = memory_allocate(count, sizeof *gaps);
    for (size_t i = 0; i < count; i++)
        gaps[i] = coverage->spans[i + 1].start - coverage->spans[i].end;
    qsort(gaps, count, sizeof *gaps, compare_times);
    join_spans(coverage, gaps[closed - 1], closed);
    free(gaps);
}

static void merge_spans(struct coverage *coverage)
{
    qsort(coverage->spans, coverage->span_count, sizeof *coverage->spans, compare_times);
    join_spans(coverage, 0, SIZE_MAX);
    if (coverage->span_count > COVERAGE_MOST_SPANS)
        close_shortest_gaps(coverage, coverage->span_count - COVERAGE_MOST_SPANS);
    coverage->spans = memory_resize(coverage->spans, coverage->span_count, sizeof *coverage->spans);
}

const struct coverage *coverage_add(const struct coverage *last, const struct report_mark *marks,
                                    size_t count)
{
    static const struct coverage none = {0};
    last = last ? last : &none;
    size_t all = last->mark_count + count;
    size_t forgotten = all > COVERAGE_MOST_MARKS ? all - COVERAGE_MOST_MARKS : 0;
    struct coverage *coverage = create_coverage(all - forgotten, last->span_count + forgotten);
    for (size_t i = 0; i < last->span_count; i++)
        coverage->spans[coverage->span_count++] = last->spans[i];
    for (size_t i = 0; i < all; i++) {
        const struct report_mark *mark =
            i < last->mark_count ? &last->marks[i] : &marks[i - last->mark_count];
        if (i < forgotten)
            coverage->spans[coverage->span_count++] = mark->time;
        else
            coverage->marks[coverage->mark_count++] = *mark;
    }
    if (forgotten)
        merge_spans(coverage);
    return coverage;
}

static void save_time(struct time_span time, struct buffer *out)
{
    json_write_number(out, time.start);
    json_write_number(out, time.end);
}

/* [[start, end, fingerprint, ...], [start, end, ...]] */
static void save_coverage(const struct coverage *coverage, struct buffer *out)
{
    json_write_raw(out, "[[");
    for (size_t i = 0; i < coverage->mark_count; i++) {
        save_time(coverage->marks[i].time, out);
        json_write_integer(out, (int64_t)coverage->marks[i].fingerprint);
    }
    buffer_add_text(out, "],[");
    for (size_t i = 0; i < coverage->span_count; i++)
        save_time(coverage->spans[i], out);
    buffer_add_text(out, "]]");
}

void coverage_save_all(const struct tree *nodes, struct buffer *out)
{
    json_write_raw(out, "{");
    for (struct tree_cursor at = tree_first(nodes); at.key; tree_next(&at)) {
        json_write_key(out, at.key);
        save_coverage(at.value, out);
    }
    buffer_add_char(out, '}');
}

static bool has_numbers(const json_t *list, size_t group)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!json_is_number(json_array_get(list, i)))
            return false;
    return json_is_array(list) && json_array_size(list) % group == 0;
}

static struct time_span load_time(const json_t *list, size_t index)
{
    return (struct time_span){json_number_value(json_array_get(list, index)),
                              json_number_value(json_array_get(list, index + 1))};
}

static const struct coverage *load_coverage(const json_t *json)
{
    const json_t *marks = json_array_get(json, 0), *spans = json_array_get(json, 1);
    if (!has_numbers(marks, 3) || !has_numbers(spans, 2))
        return NULL;
    struct coverage *coverage =
        create_coverage(json_array_size(marks) / 3, json_array_size(spans) / 2);
    for (size_t i = 0; i < json_array_size(marks); i += 3)
        coverage->marks[coverage->mark_count++] = (struct report_mark){
            load_time(marks, i), (uint64_t)json_integer_value(json_array_get(marks, i + 2))};
    for (size_t i = 0; i < json_array_size(spans); i += 2)
        coverage->spans[coverage->span_count++] = load_time(spans, i);
    return coverage;
}

bool coverage_load_all(const json_t *json, struct tree *nodes)
{
    const char *node = NULL;
    json_t *member = NULL;
    json_object_foreach ((json_t *)json, node, member) {
        const struct coverage *coverage = load_coverage(member);
        if (!coverage)
            return false;
        tree_put(nodes, node, coverage);
        refcount_release(coverage);
    }
    return json_is_object(json);
}

size_t coverage_saved_size(const struct coverage *coverage)
{
    return coverage ? 30 + 50 * coverage->mark_count + 30 * coverage->span_count : 0;
}
