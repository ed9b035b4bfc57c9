/* Writes an instance as the columns and rows of a mixed integer program. */
#include "solver/exact/program.h"

#include <math.h>

#include "base/memory.h"
#include "solver/ranking.h"

/* Capacity rows are scaled to this: byte-sized factors make LP solvers give wrong answers. */
#define FULL_NODE 1000.0

struct program_builder {
    const struct instance *instance;
    struct program *program;
    uint32_t most_columns, client_count;
    /* By node: */
    bool *allowed;
    double *values;
    /* The content and the item in hand. */
    uint32_t content, chosen;
    struct span copies;
};

static uint32_t add_column(struct program *program, struct program_column column)
{
    program->columns = memory_reserve(program->columns, &program->columns_reserved,
                                      (size_t)program->column_count + 1, sizeof column);
    program->columns[program->column_count] = column;
    return program->column_count++;
}

static void add_row(struct program *program, bool is_equation, double limit)
{
    program->rows = memory_reserve(program->rows, &program->rows_reserved,
                                   (size_t)program->row_count + 1, sizeof *program->rows);
    program->rows[program->row_count++] =
        (struct program_row){{program->term_count, 0}, is_equation, limit};
}

/* To the last row. */
static void add_term(struct program *program, uint32_t column, double factor)
{
    program->terms = memory_reserve(program->terms, &program->terms_reserved,
                                    (size_t)program->term_count + 1, sizeof *program->terms);
    program->terms[program->term_count++] = (struct program_term){column, factor};
    program->rows[program->row_count - 1].terms.count++;
}

/* Relates the sum of some columns, times `sign`, to a multiple of the content's own. */
static void add_sum(struct program_builder *builder, struct span columns, double sign,
                    bool is_equation, double multiple)
{
    add_row(builder->program, is_equation, 0);
    for (uint32_t k = 0; k < columns.count; k++)
        add_term(builder->program, columns.first + k, sign);
    add_term(builder->program, builder->chosen, -sign * multiple);
}

/* A client earns `factor` times the best of `values` among the item's holders. */
static void add_client(struct program_builder *builder, double factor, bool several)
{
    struct program *program = builder->program;
    uint32_t end = builder->copies.first + builder->copies.count;
    double least = builder->copies.count ? INFINITY : 0;
    for (uint32_t copy = builder->copies.first; copy < end; copy++) {
        double value = builder->values[program->columns[copy].node];
        least = smaller(least, value);
        program->columns[copy].utility += several ? 0 : factor * value;
    }
    if (!several || factor == 0)
        return;
    program->columns[builder->chosen].utility += factor * least;
    struct span served = {program->column_count, 0};
    for (uint32_t copy = builder->copies.first; copy < end; copy++) {
        struct program_column column = program->columns[copy];
        if (builder->values[column.node] <= least)
            continue;
        column.kind = COLUMN_SERVED;
        column.client = builder->client_count;
        column.copy = copy;
        column.utility = factor * (builder->values[column.node] - least);
        add_row(program, false, 0);
        add_term(program, add_column(program, column), 1);
        add_term(program, copy, -1);
        served.count++;
    }
    if (served.count)
        add_sum(builder, served, 1, false, 1);
    builder->client_count++;
}

static bool is_too_large(const struct program_builder *builder)
{
    return builder->program->column_count > builder->most_columns;
}

static void add_item(struct program_builder *builder, uint32_t index)
{
    const struct instance *instance = builder->instance;
    const struct instance_content *content = &instance->contents[builder->content];
    const struct instance_item *item = &instance->items[index];
    builder->copies = (struct span){builder->program->column_count, 0};
    for (uint32_t node = 0; node < instance->node_count; node++) {
        if (!builder->allowed[node] || item->size > instance->nodes[node].capacity)
            continue;
        add_column(builder->program,
                   (struct program_column){COLUMN_COPY, builder->content, index, node, 0, 0, 0});
        builder->copies.count++;
    }
    /* More copies than clients cannot earn more. */
    double most =
        smaller(content->rules.max_copies, content->askers.count + (item->utilities.count > 0));
    bool several = most > 1;
    add_sum(builder, builder->copies, 1, !several, several ? most : 1);
    if (several)
        add_sum(builder, builder->copies, -1, false, 1);
    instance_spread_values(instance, instance->utilities, item->utilities, item->other_utility,
                           builder->values);
    add_client(builder, 1, several);
    for (uint32_t k = 0; k < content->askers.count && !is_too_large(builder); k++) {
        struct node_value asker = instance->demands[content->askers.first + k];
        instance_spread_values(instance, instance->reaches, instance->nodes[asker.node].neighbors,
                               instance->nodes[asker.node].far_reach, builder->values);
        builder->values[asker.node] = 1;
        add_client(builder, (double)item->size / INSTANCE_GB * item->weight * asker.value, several);
    }
}

/* A row for each node over the copies from column `first` on: its capacity, or `per_node` items. */
static void add_node_rows(struct program_builder *builder, uint32_t first, uint32_t per_node)
{
    const struct instance *instance = builder->instance;
    struct program *program = builder->program;
    struct ranked *copies = memory_allocate(program->column_count - first, sizeof *copies);
    uint32_t count = 0;
    for (uint32_t column = first; column < program->column_count; column++)
        if (program->columns[column].kind == COLUMN_COPY)
            copies[count++] = (struct ranked){-(double)program->columns[column].node, column};
    ranking_sort(copies, count);
    for (uint32_t k = 0; k < count; k++) {
        const struct program_column *copy = &program->columns[copies[k].index];
        if (k == 0 || copies[k].score != copies[k - 1].score) {
            add_row(program, false, per_node ? 0 : FULL_NODE);
            if (per_node)
                add_term(program, builder->chosen, -(double)per_node);
        }
        double share =
            (double)instance->items[copy->item].size / (double)instance->nodes[copy->node].capacity;
        add_term(program, copies[k].index, per_node ? 1 : FULL_NODE * share);
    }
    free(copies);
}

static void add_content(struct program_builder *builder, uint32_t index)
{
    const struct instance *instance = builder->instance;
    const struct instance_content *content = &instance->contents[index];
    for (uint32_t node = 0; node < instance->node_count; node++)
        builder->allowed[node] = !content->rules.restricted;
    for (uint32_t k = 0; k < content->allowed.count; k++)
        builder->allowed[instance->allowed[content->allowed.first + k]] = true;
    builder->content = index;
    builder->chosen = add_column(builder->program,
                                 (struct program_column){.kind = COLUMN_CHOSEN, .content = index});
    for (uint32_t k = 0; k < content->items.count && !is_too_large(builder); k++)
        add_item(builder, content->items.first + k);
    if (content->rules.max_per_node < content->items.count)
        add_node_rows(builder, builder->chosen, content->rules.max_per_node);
}

struct program *program_create(const struct instance *instance, uint32_t most_columns)
{
    struct program_builder builder = {
        .instance = instance,
        .program = memory_allocate(1, sizeof *builder.program),
        .most_columns = most_columns,
        .allowed = memory_allocate(instance->node_count, sizeof(bool)),
        .values = memory_allocate(instance->node_count, sizeof(double))};
    for (uint32_t content = 0; content < instance->content_count && !is_too_large(&builder);
         content++)
        add_content(&builder, content);
    if (is_too_large(&builder)) {
        program_free(builder.program);
        builder.program = NULL;
    } else {
        add_node_rows(&builder, 0, 0);
    }
    free(builder.allowed);
    free(builder.values);
    return builder.program;
}

void program_free(struct program *program)
{
    if (!program)
        return;
    free(program->columns);
    free(program->rows);
    free(program->terms);
    free(program);
}
