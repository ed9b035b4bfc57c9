/*
 * A history keeps its latest entries as they came, and now and then folds them all into cells of
 * round lengths. Each length divides the next, so a cell is never split again.
 */
#include "ledger/traffic/savings.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "json/write.h"

#define INSTANT 0.001
#define MOST_UNFOLDED 256
#define HOUR 3600.0
#define DAY (24 * HOUR)
#define LATEST_TIME 1e11

/* Cells have this length from that age on. */
static const struct {
    double length, age;
} tiers[] = {
    {360 * DAY, 1800 * DAY},
    {30 * DAY, 400 * DAY},
    {DAY, 8 * DAY},
    {HOUR, DAY},
    {300, HOUR},
    {60, 600},
    {10, 120},
    {1, 0},
};

struct savings savings_create(double start, double end)
{
    return (struct savings){.start = start, .end = fmax(end, start + INSTANT)};
}

double savings_get_asked(const struct savings *savings)
{
    return savings->bytes[SAVINGS_LOCAL] + savings->bytes[SAVINGS_NEIGHBOR] +
           savings->bytes[SAVINGS_ORIGIN] + savings->bytes[SAVINGS_UNATTRIBUTED];
}

double savings_get_saved(const struct savings *savings)
{
    return savings->bytes[SAVINGS_LOCAL] + savings->bytes[SAVINGS_NEIGHBOR_SAVED] -
           savings->bytes[SAVINGS_FILL_COST];
}

void savings_add(struct savings *sum, const struct savings *added)
{
    if (added->end == 0)
        return;
    sum->start = sum->end == 0 ? added->start : fmin(sum->start, added->start);
    sum->end = fmax(sum->end, added->end);
    for (size_t i = 0; i < SAVINGS_PARTS; i++)
        sum->bytes[i] += added->bytes[i];
}

/* Takes what falls before a time off `rest`, in whole bytes, so that the two add up exactly. */
static struct savings take_before(struct savings *rest, double time)
{
    assert(time > rest->start && time < rest->end);
    double share = (time - rest->start) / (rest->end - rest->start);
    struct savings taken = {.start = rest->start, .end = time};
    for (size_t i = 0; i < SAVINGS_PARTS; i++) {
        taken.bytes[i] = fmin(round(share * rest->bytes[i]), rest->bytes[i]);
        rest->bytes[i] -= taken.bytes[i];
    }
    rest->start = time;
    return taken;
}

struct savings savings_cut(const struct savings *savings, double since)
{
    if (since >= savings->end)
        return (struct savings){0};
    struct savings rest = *savings;
    if (since > rest.start)
        take_before(&rest, since);
    return rest;
}

void savings_spread(const struct savings *savings, const double *bounds, size_t cell_count,
                    struct savings *cells)
{
    assert(bounds[0] <= savings->start && savings->end <= bounds[cell_count]);
    size_t cell = 0;
    for (size_t above = cell_count; cell + 1 < above;) {
        size_t middle = (cell + above) / 2;
        if (bounds[middle] <= savings->start)
            cell = middle;
        else
            above = middle;
    }
    struct savings rest = *savings;
    for (; bounds[cell + 1] < rest.end; cell++) {
        struct savings taken = take_before(&rest, bounds[cell + 1]);
        savings_add(&cells[cell], &taken);
    }
    savings_add(&cells[cell], &rest);
}

void savings_save(const struct savings *savings, struct buffer *out)
{
    json_write_raw(out, "[");
    json_write_number(out, savings->start);
    json_write_number(out, savings->end);
    for (size_t i = 0; i < SAVINGS_PARTS; i++)
        json_write_number(out, savings->bytes[i]);
    buffer_add_char(out, ']');
}

static bool load_number(const json_t *list, size_t index, double *number)
{
    *number = json_number_value(json_array_get(list, index));
    return json_is_number(json_array_get(list, index)) && *number >= 0;
}

bool savings_load(const json_t *json, struct savings *savings)
{
    bool is_sound = load_number(json, 0, &savings->start) && load_number(json, 1, &savings->end);
    for (size_t i = 0; is_sound && i < SAVINGS_PARTS; i++)
        is_sound = load_number(json, 2 + i, &savings->bytes[i]);
    return is_sound && savings->start < savings->end && savings->end < LATEST_TIME;
}

/* A history while it is being made. */
struct savings_builder {
    struct savings total;
    struct savings *entries;
    size_t count, folded, reserved;
};

static double round_down(double time, double length)
{
    return floor(time / length) * length;
}

/* The bounds of the cells that enclose a time, for the caller to free. */
static double *list_bounds(const struct savings *total, size_t *cell_count)
{
    double *bounds = NULL;
    size_t count = 0, reserved = 0, tier = 0;
    for (double time = total->start; !count || bounds[count - 1] < total->end;) {
        while (tier + 1 < ARRAY_LENGTH(tiers) &&
               time >= round_down(total->end - tiers[tier].age, tiers[tier].length))
            tier++;
        bounds = memory_reserve(bounds, &reserved, count + 1, sizeof *bounds);
        bounds[count++] = time;
        time = round_down(time, tiers[tier].length) + tiers[tier].length;
    }
    *cell_count = count - 1;
    return bounds;
}

static void fold(struct savings_builder *builder)
{
    size_t cell_count = 0;
    double *bounds = list_bounds(&builder->total, &cell_count);
    struct savings *cells = memory_allocate(cell_count, sizeof *cells);
    for (size_t i = 0; i < builder->count; i++)
        savings_spread(&builder->entries[i], bounds, cell_count, cells);
    free(bounds);
    free(builder->entries);
    builder->entries = cells;
    builder->reserved = cell_count;
    builder->count = 0;
    for (size_t i = 0; i < cell_count; i++)
        if (cells[i].end != 0)
            cells[builder->count++] = cells[i];
    builder->folded = builder->count;
}

static void add_entry(struct savings_builder *builder, const struct savings *added)
{
    assert(added->start < added->end);
    savings_add(&builder->total, added);
    struct savings *last = builder->count ? &builder->entries[builder->count - 1] : NULL;
    if (last && last->start == added->start && last->end == added->end) {
        savings_add(last, added);
        return;
    }
    builder->entries = memory_reserve(builder->entries, &builder->reserved, builder->count + 1,
                                      sizeof *builder->entries);
    builder->entries[builder->count++] = *added;
    if (builder->count - builder->folded > MOST_UNFOLDED)
        fold(builder);
}

static struct savings_history *create_history(size_t count)
{
    struct savings_history *history =
        refcount_create(sizeof *history + count * sizeof *history->entries, NULL);
    history->count = count;
    return history;
}

const struct savings_history *savings_history_add(const struct savings_history *last,
                                                  const struct savings *added, size_t count)
{
    struct savings_builder builder = {.reserved = (last ? last->count : 0) + 2};
    builder.entries = memory_resize(NULL, builder.reserved, sizeof *builder.entries);
    if (last) {
        builder.total = last->total;
        builder.count = last->count;
        builder.folded = last->folded;
        memcpy(builder.entries, last->entries, last->count * sizeof *last->entries);
    }
    for (size_t i = 0; i < count; i++)
        add_entry(&builder, &added[i]);
    struct savings_history *history = create_history(builder.count);
    history->total = builder.total;
    history->folded = builder.folded;
    memcpy(history->entries, builder.entries, builder.count * sizeof *builder.entries);
    free(builder.entries);
    return history;
}

void savings_history_save(const struct savings_history *history, struct buffer *out)
{
    json_write_raw(out, "{\"total\":");
    savings_save(&history->total, out);
    json_write_key(out, "folded");
    json_write_integer(out, (int64_t)history->folded);
    json_write_raw(out, "\"entries\":[");
    for (size_t i = 0; i < history->count; i++)
        savings_save(&history->entries[i], out);
    buffer_add_text(out, "]}");
}

const struct savings_history *savings_history_load(const json_t *json)
{
    const json_t *entries = json_object_get(json, "entries");
    struct savings_history *history = create_history(json_array_size(entries));
    history->folded = (size_t)json_integer_value(json_object_get(json, "folded"));
    bool is_sound = history->folded <= history->count &&
                    savings_load(json_object_get(json, "total"), &history->total);
    for (size_t i = 0; is_sound && i < history->count; i++) {
        struct savings *entry = &history->entries[i];
        is_sound = savings_load(json_array_get(entries, i), entry) &&
                   entry->start >= history->total.start && entry->end <= history->total.end;
    }
    if (is_sound)
        return history;
    refcount_release(history);
    return NULL;
}
