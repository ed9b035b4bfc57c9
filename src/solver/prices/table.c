/* Lists each item class's options that are near its best, and interleaves them for the kernel. */
#include "solver/prices/table.h"

#include "base/memory.h"
#include "solver/prices/reduced_profit.h"

enum {
    CHUNK_CLASSES = 512
};
/* Keeps absurd ratios of utility to price inside a float. */
#define VALUE_LIMIT 1e20

struct table_entry {
    uint32_t node;
    double value; /* -INFINITY in all but the last entry of an option */
};

/* One item class's entries before they are interleaved. */
struct table_column {
    struct span entries;
    struct table_lane lane;
    double origin; /* subtracted from its values, so that floats keep what prices compare */
};

struct chunk_builder {
    const struct table_source *source;
    const struct reduced_profits *reduced;
    struct table_entry *entries;
    struct table_column *columns;
    uint32_t entry_count, column_count;
    size_t entries_reserved;
};

struct table_builder {
    const struct table_source *source;
    struct table *table;
    struct reduced_profits reduced;
    uint32_t *first_content;
};

static void add_patterns(struct chunk_builder *builder, uint32_t index, double least)
{
    const struct table_source *source = builder->source;
    const struct item_class *item_class = &source->presolved->classes[index];
    const struct pattern_pool *pool = &source->patterns->pools[index];
    const struct node_value *edges =
        source->presolved->edges + source->presolved->rows[item_class->row].edges.first;
    builder->entries =
        memory_reserve(builder->entries, &builder->entries_reserved,
                       (size_t)builder->entry_count + pool->slot_count, sizeof *builder->entries);
    for (uint32_t p = 0; p < pool->count; p++) {
        const struct pattern *pattern = &pool->patterns[p];
        if (patterns_net(source->presolved, item_class, pool, p, source->prices) < least)
            continue;
        for (uint32_t k = 0; k < pattern->slots.count; k++)
            builder->entries[builder->entry_count++] =
                (struct table_entry){edges[pool->slots[pattern->slots.first + k]].node, -INFINITY};
        builder->entries[builder->entry_count - 1].value = item_class->density * pattern->value;
    }
}

static void add_options(struct chunk_builder *builder, uint32_t index, double least)
{
    const struct presolved *presolved = builder->source->presolved;
    const struct item_class *item_class = &presolved->classes[index];
    const struct profit_row *row = &presolved->rows[item_class->row];
    const double *prices = builder->source->prices;
    builder->entries = memory_reserve(builder->entries, &builder->entries_reserved,
                                      (size_t)builder->entry_count + row->edges.count + 1,
                                      sizeof *builder->entries);
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        struct node_value edge = presolved->edges[row->edges.first + slot];
        double value = item_class->density * edge.value;
        builder->entries[builder->entry_count] = (struct table_entry){edge.node, value};
        builder->entry_count += presolved->capacity[edge.node] >= item_class->largest &&
                                value - prices[edge.node] >= least;
    }
    double other = item_class->density * row->other;
    if (!row->closed &&
        other - prices[builder->reduced->cheapest[item_class->fitting - 1]] >= least)
        builder->entries[builder->entry_count++] =
            (struct table_entry){presolved->node_count + item_class->fitting - 1, other};
    if (builder->source->patterns)
        add_patterns(builder, index, least);
}

static void add_content(struct chunk_builder *builder, struct chunk *chunk, uint32_t index)
{
    const struct table_source *source = builder->source;
    const struct presolved_content *content = &source->presolved->contents[index];
    if (!content->classes.count || source->choices[index] == CHOICE_OUT)
        return;
    struct table_column *columns = builder->columns + builder->column_count;
    bool forced = source->choices[index] == CHOICE_IN;
    double surplus = content->offset;
    for (uint32_t k = 0; k < content->classes.count; k++) {
        columns[k].origin = reduced_profit_of_class(builder->reduced, content->classes.first + k);
        surplus += columns[k].origin * source->presolved->classes[content->classes.first + k].bytes;
    }
    if (surplus == -INFINITY || (!forced && surplus < -source->window * content->bytes))
        return;
    for (uint32_t k = 0; k < content->classes.count; k++) {
        uint32_t first = builder->entry_count, item_class = content->classes.first + k;
        add_options(builder, item_class,
                    columns[k].origin - source->window - 1e-12 * fabs(columns[k].origin));
        columns[k].entries = (struct span){first, builder->entry_count - first};
        columns[k].lane = (struct table_lane){chunk->content_count,
                                              (float)source->presolved->classes[item_class].bytes};
    }
    builder->column_count += content->classes.count;
    chunk->contents[chunk->content_count++] =
        (struct table_content){surplus / source->unit, content->bytes, forced};
}

static void fill_lane(const struct chunk_builder *builder, const struct table_column *column,
                      uint32_t depth, int32_t *nodes, float *values)
{
    const struct table_entry *entries = builder->entries + column->entries.first;
    double per_unit = 1 / builder->source->unit;
    for (size_t k = 0; k < column->entries.count; k++) {
        double value = (entries[k].value - column->origin) * per_unit;
        nodes[k * KERNEL_LANES] = (int32_t)entries[k].node;
        values[k * KERNEL_LANES] = entries[k].value == -INFINITY
                                       ? KERNEL_NO_VALUE
                                       : (float)larger(-VALUE_LIMIT, smaller(VALUE_LIMIT, value));
    }
    for (size_t k = column->entries.count; k < depth; k++) {
        nodes[k * KERNEL_LANES] = (int32_t)(2 * builder->source->presolved->node_count);
        values[k * KERNEL_LANES] = KERNEL_NO_VALUE;
    }
}

static bool is_uniform(const struct slice *slice)
{
    for (size_t at = 0; at < (size_t)slice->depth * KERNEL_LANES; at++)
        if (slice->nodes[at] != slice->nodes[at - at % KERNEL_LANES])
            return false;
    return true;
}

/* Columns of like length share a slice, so that little of it is padding. */
static void interleave(const struct chunk_builder *builder, struct chunk *chunk)
{
    struct ranked *order = memory_allocate(builder->column_count, sizeof *order);
    for (uint32_t k = 0; k < builder->column_count; k++)
        order[k] = (struct ranked){builder->columns[k].entries.count, k};
    ranking_sort(order, builder->column_count);
    chunk->slice_count = (builder->column_count + KERNEL_LANES - 1) / KERNEL_LANES;
    for (size_t k = 0; k < builder->column_count; k += KERNEL_LANES)
        chunk->entry_count += (size_t)order[k].score * KERNEL_LANES;
    chunk->slices = memory_allocate(chunk->slice_count, sizeof *chunk->slices);
    chunk->lanes = memory_allocate((size_t)chunk->slice_count * KERNEL_LANES, sizeof *chunk->lanes);
    chunk->nodes = memory_resize(NULL, chunk->entry_count, sizeof *chunk->nodes);
    chunk->values = memory_resize(NULL, chunk->entry_count, sizeof *chunk->values);
    for (size_t s = 0, at = 0; s < chunk->slice_count; s++) {
        struct slice *slice = &chunk->slices[s];
        *slice = (struct slice){.depth = (uint32_t)order[s * KERNEL_LANES].score,
                                .nodes = chunk->nodes + at,
                                .values = chunk->values + at};
        for (size_t lane = 0; lane < KERNEL_LANES; lane++) {
            /* A spare lane repeats the first, and belongs to no content. */
            size_t k = s * KERNEL_LANES + lane;
            bool spare = k >= builder->column_count;
            const struct table_column *column =
                &builder->columns[order[spare ? k - lane : k].index];
            fill_lane(builder, column, slice->depth, chunk->nodes + at + lane,
                      chunk->values + at + lane);
            chunk->lanes[k] = spare ? (struct table_lane){NONE, 0} : column->lane;
        }
        slice->uniform = is_uniform(slice);
        at += (size_t)slice->depth * KERNEL_LANES;
    }
    free(order);
}

static void build_chunk(void *context, unsigned task)
{
    const struct table_builder *job = context;
    const struct presolved_content *contents = job->source->presolved->contents;
    struct chunk *chunk = &job->table->chunks[task];
    uint32_t first = job->first_content[task], end = job->first_content[task + 1];
    struct span last = contents[end - 1].classes;
    struct chunk_builder builder = {.source = job->source, .reduced = &job->reduced};
    builder.columns = memory_allocate(last.first + last.count - contents[first].classes.first,
                                      sizeof *builder.columns);
    chunk->contents = memory_allocate(end - first, sizeof *chunk->contents);
    const struct budget *budget = job->source->budget;
    struct budget_meter meter = {.budget = budget, .spent = budget && budget_spent(budget)};
    for (uint32_t g = first; g < end && !meter.spent; g++) {
        add_content(&builder, chunk, g);
        budget_meter_spent(&meter, presolved_count_options(job->source->presolved, g));
    }
    if (meter.spent)
        chunk->content_count = builder.column_count = 0;
    interleave(&builder, chunk);
    free(builder.entries);
    free(builder.columns);
}

struct table *table_create(const struct table_source *source, struct thread_pool *thread_pool)
{
    const struct presolved *presolved = source->presolved;
    struct table *table = memory_allocate(1, sizeof *table);
    struct table_builder job = {
        source, table, reduced_profit_begin(presolved, source->patterns, source->prices),
        memory_allocate(presolved->class_count / CHUNK_CLASSES + 2, sizeof(uint32_t))};
    table->presolved = presolved;
    for (uint32_t g = 0, classes = 0; g < presolved->content_count; g++) {
        classes += presolved->contents[g].classes.count;
        if (classes >= CHUNK_CLASSES || g + 1 == presolved->content_count) {
            job.first_content[++table->chunk_count] = g + 1;
            classes = 0;
        }
    }
    table->chunks = memory_allocate(table->chunk_count, sizeof *table->chunks);
    thread_pool_run(thread_pool, table->chunk_count, build_chunk, &job);
    for (uint32_t k = 0; k < table->chunk_count; k++)
        table->entry_count += table->chunks[k].entry_count;
    reduced_profit_end(&job.reduced);
    free(job.first_content);
    return table;
}

void table_free(struct table *table)
{
    for (uint32_t k = 0; k < table->chunk_count; k++) {
        free(table->chunks[k].contents);
        free(table->chunks[k].slices);
        free(table->chunks[k].lanes);
        free(table->chunks[k].nodes);
        free(table->chunks[k].values);
    }
    free(table->chunks);
    free(table);
}
