#include "solver/prices/table.h"

#include "base/memory.h"
#include "solver/prices/appraisal.h"

enum {
    CHUNK_LOTS = 512
};
/* Keeps absurd ratios of utility to price inside a float. */
#define VALUE_LIMIT 1e20

struct entry {
    uint32_t node;
    double value; /* -INFINITY where the option goes on */
};

/* One lot's entries before they are interleaved. */
struct column {
    struct span entries;
    struct table_lane lane;
    double origin; /* subtracted from its values, so that floats keep what prices compare */
};

struct draft {
    const struct table_source *source;
    const struct appraisal *appraisal;
    struct entry *entries;
    struct column *columns;
    uint32_t entry_count, column_count;
    size_t entries_reserved;
};

struct construction {
    const struct table_source *source;
    struct table *table;
    struct appraisal appraisal;
    uint32_t *first_content;
};

static void add_patterns(struct draft *draft, uint32_t index, double least)
{
    const struct table_source *source = draft->source;
    const struct lot *lot = &source->market->lots[index];
    const struct pattern_pool *pool = &source->patterns->pools[index];
    const struct node_value *edges =
        source->market->edges + source->market->rows[lot->row].edges.first;
    draft->entries =
        memory_reserve(draft->entries, &draft->entries_reserved,
                       (size_t)draft->entry_count + pool->slot_count, sizeof *draft->entries);
    for (uint32_t p = 0; p < pool->count; p++) {
        const struct pattern *pattern = &pool->patterns[p];
        if (patterns_net(source->market, lot, pool, p, source->prices) < least)
            continue;
        for (uint32_t k = 0; k < pattern->slots.count; k++)
            draft->entries[draft->entry_count++] =
                (struct entry){edges[pool->slots[pattern->slots.first + k]].node, -INFINITY};
        draft->entries[draft->entry_count - 1].value = lot->density * pattern->value;
    }
}

static void add_options(struct draft *draft, uint32_t index, double least)
{
    const struct market *market = draft->source->market;
    const struct lot *lot = &market->lots[index];
    const struct row *row = &market->rows[lot->row];
    const double *prices = draft->source->prices;
    draft->entries =
        memory_reserve(draft->entries, &draft->entries_reserved,
                       (size_t)draft->entry_count + row->edges.count + 1, sizeof *draft->entries);
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        struct node_value edge = market->edges[row->edges.first + slot];
        double value = lot->density * edge.value;
        draft->entries[draft->entry_count] = (struct entry){edge.node, value};
        draft->entry_count +=
            market->capacity[edge.node] >= lot->largest && value - prices[edge.node] >= least;
    }
    double other = lot->density * row->other;
    if (!row->closed && other - prices[draft->appraisal->cheapest[lot->fitting - 1]] >= least)
        draft->entries[draft->entry_count++] =
            (struct entry){market->node_count + lot->fitting - 1, other};
    if (draft->source->patterns)
        add_patterns(draft, index, least);
}

static void add_content(struct draft *draft, struct chunk *chunk, uint32_t index)
{
    const struct table_source *source = draft->source;
    const struct market_content *content = &source->market->contents[index];
    if (!content->lots.count || source->choices[index] == CHOICE_OUT)
        return;
    struct column *columns = draft->columns + draft->column_count;
    bool forced = source->choices[index] == CHOICE_IN;
    double surplus = content->offset;
    for (uint32_t k = 0; k < content->lots.count; k++) {
        columns[k].origin = appraisal_rate_lot(draft->appraisal, content->lots.first + k);
        surplus += columns[k].origin * source->market->lots[content->lots.first + k].bytes;
    }
    if (surplus == -INFINITY || (!forced && surplus < -source->window * content->bytes))
        return;
    for (uint32_t k = 0; k < content->lots.count; k++) {
        uint32_t first = draft->entry_count, lot = content->lots.first + k;
        add_options(draft, lot,
                    columns[k].origin - source->window - 1e-12 * fabs(columns[k].origin));
        columns[k].entries = (struct span){first, draft->entry_count - first};
        columns[k].lane =
            (struct table_lane){chunk->content_count, (float)source->market->lots[lot].bytes};
    }
    draft->column_count += content->lots.count;
    chunk->contents[chunk->content_count++] =
        (struct table_content){surplus / source->unit, content->bytes, forced};
}

static void fill_lane(const struct draft *draft, const struct column *column, uint32_t depth,
                      int32_t *nodes, float *values)
{
    const struct entry *entries = draft->entries + column->entries.first;
    double per_unit = 1 / draft->source->unit;
    for (size_t k = 0; k < column->entries.count; k++) {
        double value = (entries[k].value - column->origin) * per_unit;
        nodes[k * KERNEL_LANES] = (int32_t)entries[k].node;
        values[k * KERNEL_LANES] = entries[k].value == -INFINITY
                                       ? KERNEL_NO_VALUE
                                       : (float)larger(-VALUE_LIMIT, smaller(VALUE_LIMIT, value));
    }
    for (size_t k = column->entries.count; k < depth; k++) {
        nodes[k * KERNEL_LANES] = (int32_t)(2 * draft->source->market->node_count);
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
static void interleave(const struct draft *draft, struct chunk *chunk)
{
    struct ranked *order = memory_allocate(draft->column_count, sizeof *order);
    for (uint32_t k = 0; k < draft->column_count; k++)
        order[k] = (struct ranked){draft->columns[k].entries.count, k};
    ranking_sort(order, draft->column_count);
    chunk->slice_count = (draft->column_count + KERNEL_LANES - 1) / KERNEL_LANES;
    for (size_t k = 0; k < draft->column_count; k += KERNEL_LANES)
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
            bool spare = k >= draft->column_count;
            const struct column *column = &draft->columns[order[spare ? k - lane : k].index];
            fill_lane(draft, column, slice->depth, chunk->nodes + at + lane,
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
    const struct construction *job = context;
    const struct market_content *contents = job->source->market->contents;
    struct chunk *chunk = &job->table->chunks[task];
    uint32_t first = job->first_content[task], end = job->first_content[task + 1];
    struct span last = contents[end - 1].lots;
    struct draft draft = {.source = job->source, .appraisal = &job->appraisal};
    draft.columns = memory_allocate(last.first + last.count - contents[first].lots.first,
                                    sizeof *draft.columns);
    chunk->contents = memory_allocate(end - first, sizeof *chunk->contents);
    for (uint32_t g = first; g < end; g++)
        add_content(&draft, chunk, g);
    interleave(&draft, chunk);
    free(draft.entries);
    free(draft.columns);
}

struct table *table_create(const struct table_source *source, struct team *team)
{
    const struct market *market = source->market;
    struct table *table = memory_allocate(1, sizeof *table);
    struct construction job = {
        source, table, appraisal_begin(market, source->patterns, source->prices),
        memory_allocate(market->lot_count / CHUNK_LOTS + 2, sizeof(uint32_t))};
    table->market = market;
    for (uint32_t g = 0, lots = 0; g < market->content_count; g++) {
        lots += market->contents[g].lots.count;
        if (lots >= CHUNK_LOTS || g + 1 == market->content_count) {
            job.first_content[++table->chunk_count] = g + 1;
            lots = 0;
        }
    }
    table->chunks = memory_allocate(table->chunk_count, sizeof *table->chunks);
    team_run(team, table->chunk_count, build_chunk, &job);
    for (uint32_t k = 0; k < table->chunk_count; k++)
        table->entry_count += table->chunks[k].entry_count;
    appraisal_end(&job.appraisal);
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
