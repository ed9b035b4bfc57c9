/* Builds each content's rows, and gives its items their first copies. */
#include "solver/dense/core.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "solver/fetch_costs.h"

/* Steps of this size spread any number of points evenly between 0 and 1. */
#define GOLDEN_STEP 0.6180339887

struct core_job {
    struct core *core;
    const struct slot_source *source;
    unsigned task_count;
    const struct budget *budget;
};

struct core_builder {
    const struct core_job *job;
    struct slot_picker *picker;
    uint32_t content;
    uint32_t *on_node; /* items of the content */
    double phase;      /* from 0 to 1: where rounding starts */
    struct budget_meter meter;
    struct fetch_costs costs;
};

static const struct instance *given_instance(const struct core_builder *builder)
{
    return builder->job->core->network->instance;
}

/* False if a rule forbids it. The item has `copies` so far. */
static bool add_copy(struct core_builder *builder, uint32_t item, uint32_t slot, uint32_t copies)
{
    const struct instance *instance = given_instance(builder);
    const struct instance_rules *rules = &instance->contents[builder->content].rules;
    uint64_t *held = builder->job->core->items[item].held;
    if (slot == NONE || copies == rules->max_copies || core_has_bit(held, slot))
        return false;
    uint32_t node = builder->picker->slots.nodes[slot];
    if (instance->items[item].size > instance->nodes[node].capacity ||
        builder->on_node[node] == rules->max_per_node)
        return false;
    builder->on_node[node]++;
    core_flip_bit(held, slot);
    return builder->job->core->contents[builder->content].is_placed = true;
}

static double next_phase(struct core_builder *builder)
{
    return builder->phase = fmod(builder->phase + GOLDEN_STEP, 1);
}

/* Systematic sampling: each slot gets its share of the items, so the loads are the relaxation's. */
static void round_item(struct core_builder *builder, uint32_t item)
{
    double sum = next_phase(builder);
    for (uint32_t slot = 0, copies = 0; slot < builder->picker->slots.count; slot++) {
        sum += builder->picker->shares[slot];
        /* If a rule forbids this slot, the copy goes to the next. */
        if (sum >= 1 && builder->picker->shares[slot] > 0 &&
            add_copy(builder, item, slot, copies)) {
            sum -= 1;
            copies++;
        }
    }
}

static void import_item(struct core_builder *builder, uint32_t item, const struct solution *start)
{
    for (uint32_t k = start->first_holder[item], copies = 0; k < start->first_holder[item + 1]; k++)
        copies +=
            add_copy(builder, item, builder->picker->slots.slot_of[start->holders[k]], copies);
}

static void mark_present(const struct core_builder *builder, uint32_t item,
                         const struct solution *present)
{
    for (uint32_t k = present->first_holder[item]; k < present->first_holder[item + 1]; k++) {
        uint32_t slot = builder->picker->slots.slot_of[present->holders[k]];
        if (slot != NONE)
            core_flip_bit(builder->job->core->items[item].present, slot);
    }
}

static float *list_charges(struct core_builder *builder, uint32_t item, const struct core_row *row)
{
    float *charges = NULL;
    fetch_costs_open(&builder->costs, builder->content, item);
    for (uint32_t slot = 0; slot < row->slot_count; slot++) {
        double charge = fetch_costs_get(&builder->costs, row->slots[slot].node);
        if (charge == 0)
            continue;
        charges = charges ? charges : memory_allocate(row->slot_count, sizeof *charges);
        charges[slot] =
            (float)smaller(charge * builder->job->core->network->per_scale, NETWORK_HIGHEST_RATE);
    }
    return charges;
}

static void build_item(struct core_builder *builder, uint32_t index, struct core_item item,
                       bool is_taken)
{
    const struct slot_source *source = builder->job->source;
    struct core *core = builder->job->core;
    item.present = source->present ? item.held + core_count_words(item.row) : NULL;
    item.charges = source->charged ? list_charges(builder, index, item.row) : NULL;
    core->items[index] = item;
    core->contents[builder->content].work += (double)core_row_count_steps(item.row);
    if (budget_meter_spent(&builder->meter, item.row->slot_count))
        return;
    if (source->present)
        mark_present(builder, index, source->present);
    if (source->start)
        import_item(builder, index, source->start);
    else if (is_taken)
        round_item(builder, index);
}

static void build_row(struct core_builder *builder, struct span sets, bool is_taken)
{
    const struct network *network = builder->job->core->network;
    const struct instance_item *given = network->instance->items;
    struct core_content *content = &builder->job->core->contents[builder->content];
    struct dual_set set = network->shape.sets[sets.first];
    struct span items = set.item == NONE ? network->instance->contents[builder->content].items
                                         : (struct span){set.item, 1};
    slot_picker_pick(builder->picker, sets, items);
    struct core_row *row = &content->rows[content->row_count];
    *row = core_row_create(network, builder->content, sets.first, &builder->picker->slots);
    size_t words = core_count_words(row) * (builder->job->source->present ? 2 : 1);
    uint64_t *bits = content->bits[content->row_count++] =
        memory_allocate(words * items.count, sizeof *bits);
    for (uint32_t i = items.first; i < items.first + items.count; i++, bits += words) {
        double weight = set.weight > 0 ? given[i].weight / set.weight : 1;
        if (i == set.item || !given[i].utilities.count)
            build_item(builder, i, (struct core_item){row, bits, NULL, NULL, weight}, is_taken);
    }
}

static void build_content(struct core_builder *builder)
{
    const struct dense_relaxation *relaxation = builder->job->source->relaxation;
    const struct duals *shape = &builder->job->core->network->shape;
    struct core_content *content = &builder->job->core->contents[builder->content];
    struct span sets = shape->by_content[builder->content];
    bool is_taken =
        relaxation && relaxation->contents[builder->content].taken > next_phase(builder);
    content->is_checked =
        builder->job->source->start && !relaxation && !builder->job->source->breaks_rules;
    content->is_marginal = slot_picker_is_marginal(builder->picker);
    content->rows = memory_allocate(sets.count, sizeof *content->rows);
    content->bits = memory_allocate(sets.count, sizeof *content->bits);
    for (uint32_t first = sets.first, end = first; first < sets.first + sets.count; first = end) {
        do
            end++;
        while (end < sets.first + sets.count && shape->sets[end].item == NONE);
        if (budget_meter_spent(
                &builder->meter,
                16 * (size_t)given_instance(builder)->contents[builder->content].askers.count))
            break;
        build_row(builder, (struct span){first, end - first}, is_taken);
    }
    for (const struct core_row *row = content->rows; row < content->rows + content->row_count;
         row++)
        for (uint32_t slot = 0; slot < row->slot_count; slot++)
            builder->on_node[row->slots[slot].node] = 0;
}

static void build_some(void *context, unsigned task)
{
    const struct core_job *job = context;
    const struct instance *instance = job->core->network->instance;
    struct core_builder builder = {job,
                                   slot_picker_create(job->source),
                                   task,
                                   memory_allocate(instance->node_count, sizeof(uint32_t)),
                                   random_unit(&(struct random){job->source->seed + task}),
                                   {.budget = job->budget},
                                   fetch_costs_create(instance, job->source->charged)};
    for (; builder.content < instance->content_count && !builder.meter.spent;
         builder.content += job->task_count)
        if (slot_picker_open(builder.picker, builder.content))
            build_content(&builder);
    slot_picker_free(builder.picker);
    fetch_costs_clear(&builder.costs);
    free(builder.on_node);
}

struct core *core_create(const struct slot_source *source, struct thread_pool *thread_pool,
                         const struct budget *budget)
{
    const struct instance *instance = source->network->instance;
    struct core *core = memory_allocate(1, sizeof *core);
    *core = (struct core){source->network, source->start,
                          memory_allocate(instance->content_count, sizeof *core->contents),
                          memory_allocate(instance->item_count, sizeof *core->items)};
    struct core_job job = {core, source, thread_pool_size(thread_pool), budget};
    thread_pool_run(thread_pool, job.task_count, build_some, &job);
    if (!budget_spent(budget))
        return core;
    core_free(core);
    return NULL;
}

void core_free(struct core *core)
{
    for (uint32_t g = 0; g < core->network->instance->content_count; g++) {
        struct core_content *content = &core->contents[g];
        for (uint32_t r = 0; r < content->row_count; r++) {
            core_row_release(&content->rows[r]);
            free(content->bits[r]);
        }
        free(content->rows);
        free(content->bits);
    }
    for (uint32_t i = 0; i < core->network->instance->item_count; i++)
        free(core->items[i].charges);
    free(core->contents);
    free(core->items);
    free(core);
}

static size_t count_copies(const struct core *core)
{
    uint32_t items = core->network->instance->item_count;
    size_t count = core->start ? core->start->first_holder[items] : 0;
    for (const struct core_item *item = core->items; item < core->items + items; item++)
        for (size_t word = 0; item->row && word < core_count_words(item->row); word++)
            count += (size_t)__builtin_popcountll(item->held[word]);
    return count;
}

/* Returns the end of its holders, which begin at `at`. */
static uint32_t export_item(const struct core *core, uint32_t index, uint32_t *holders, uint32_t at)
{
    const struct core_item *item = &core->items[index];
    if (item->row) {
        CORE_FOR_EACH_HELD (slot, item)
            holders[at++] = item->row->slots[slot].node;
    } else if (core->start) {
        for (uint32_t k = core->start->first_holder[index];
             k < core->start->first_holder[index + 1]; k++)
            holders[at++] = core->start->holders[k];
    }
    return at;
}

struct solution *core_export(const struct core *core)
{
    const struct instance *instance = core->network->instance;
    struct solution *solution = solution_create(instance, count_copies(core));
    uint32_t at = 0;
    for (uint32_t g = 0; g < instance->content_count; g++) {
        struct span items = instance->contents[g].items;
        for (uint32_t i = items.first; i < items.first + items.count; i++) {
            if (core->network->shape.by_content[g].count)
                at = export_item(core, i, solution->holders, at);
            solution->first_holder[i + 1] = at;
        }
    }
    return solution;
}
