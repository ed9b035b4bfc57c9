/* Adds up demand, reach and stated utility into rows: what one copy earns on each node. */
#include "solver/presolve/rows.h"

#include <string.h>

#include "base/memory.h"
#include "solver/presolve/neighborhoods.h"

/* Beyond about this many edges that the input does not spell out, rows are trimmed. */
#define EDGE_BUDGET 8e6
#define SLOT_TABLE_LIMIT 1e6
enum {
    FEWEST_ALLOWED = 16,
    WORD_BITS = 64
};

/* One asker, or an item's stated utility: gains over a floor, times a factor. */
struct row_client {
    const struct ranked *gains;
    uint32_t count;
    double factor;
};

struct row_builder {
    struct presolved *presolved;
    struct budget_meter *meter;
    struct neighborhoods neighborhoods;
    uint32_t allowed_limit;
    /* By node, for the row in hand. */
    double *sum;
    uint32_t *slot;
    uint64_t *touched;
    const struct instance_content **allowed_for;
    struct ranked *stated;
    struct row_client *clients;
    uint32_t client_count;
    size_t rows_reserved, edges_reserved, lists_reserved, services_reserved;
};

static uint32_t count_rows(const struct instance *instance, const struct instance_content *content)
{
    uint32_t rows = 1;
    for (uint32_t k = 0; k < content->items.count; k++)
        rows += instance->items[content->items.first + k].utilities.count > 0;
    return rows;
}

static void choose_limits(struct row_builder *builder, const struct instance *instance)
{
    double asks = 0, allowed = 0, restricted_rows = 0;
    for (uint32_t g = 0; g < instance->content_count; g++) {
        const struct instance_content *content = &instance->contents[g];
        double rows = count_rows(instance, content);
        asks += rows * content->askers.count;
        allowed += (rows - 1) * content->allowed.count;
        restricted_rows += content->rules.restricted ? rows : 0;
    }
    double holders = smaller(instance->node_count, EDGE_BUDGET / larger(asks, 1));
    neighborhoods_build(&builder->neighborhoods, instance, (uint32_t)larger(holders, 2),
                        builder->meter);
    builder->presolved->is_exact &= builder->neighborhoods.is_exact && allowed <= EDGE_BUDGET;
    builder->allowed_limit = allowed <= EDGE_BUDGET
                                 ? NONE
                                 : (uint32_t)larger(FEWEST_ALLOWED, EDGE_BUDGET / restricted_rows);
}

/* Copying hundreds of megabytes to grow the array would be a step that no budget can cut. */
static void reserve_shared_services(struct row_builder *builder, const struct instance *instance)
{
    size_t services = 0;
    for (uint32_t g = 0; g < instance->content_count; g++) {
        struct span askers = instance->contents[g].askers;
        if (askers.count < 2 || instance->contents[g].rules.max_copies == 1)
            continue;
        for (uint32_t k = askers.first; k < askers.first + askers.count; k++)
            services += builder->neighborhoods.better[instance->demands[k].node].count;
    }
    builder->presolved->services =
        memory_reserve(NULL, &builder->services_reserved, 2 * services, sizeof(struct service));
}

struct row_builder *rows_begin(struct presolved *presolved, struct budget_meter *meter)
{
    struct row_builder *builder = memory_allocate(1, sizeof *builder);
    size_t nodes = presolved->node_count;
    builder->presolved = presolved;
    builder->meter = meter;
    builder->sum = memory_allocate(nodes, sizeof *builder->sum);
    builder->slot = memory_allocate(nodes, sizeof *builder->slot);
    builder->touched = memory_allocate(nodes / WORD_BITS + 1, sizeof *builder->touched);
    builder->allowed_for = memory_allocate(nodes, sizeof(const struct instance_content *));
    builder->stated = memory_allocate(nodes, sizeof *builder->stated);
    builder->clients = memory_allocate(nodes + 1, sizeof *builder->clients);
    presolved->edges = memory_reserve(NULL, &builder->edges_reserved,
                                      presolved->instance->utility_count, sizeof *presolved->edges);
    choose_limits(builder, presolved->instance);
    reserve_shared_services(builder, presolved->instance);
    return builder;
}

static bool is_usable(const struct row_builder *builder, const struct instance_content *content,
                      uint32_t node)
{
    return builder->presolved->capacity[node] > 0 &&
           (!content->rules.restricted || builder->allowed_for[node] == content);
}

static void credit(struct row_builder *builder, const struct instance_content *content,
                   uint32_t node, double gain)
{
    if (!is_usable(builder, content, node))
        return;
    builder->touched[node / WORD_BITS] |= UINT64_C(1) << node % WORD_BITS;
    builder->sum[node] += gain;
}

static void add_client(struct row_builder *builder, const struct instance_content *content,
                       struct row_client client)
{
    builder->clients[builder->client_count++] = client;
    for (uint32_t k = 0; k < client.count; k++)
        credit(builder, content, client.gains[k].index, client.factor * client.gains[k].score);
}

/* Returns what the askers give on any node. */
static double add_askers(struct row_builder *builder, const struct instance_content *content,
                         double traffic)
{
    const struct node_value *askers = builder->presolved->instance->demands + content->askers.first;
    double floor = 0;
    for (uint32_t k = 0; k < content->askers.count; k++) {
        double factor = traffic * askers[k].value;
        struct span better = builder->neighborhoods.better[askers[k].node];
        floor += factor * builder->neighborhoods.floor[askers[k].node];
        if (factor > 0)
            add_client(builder, content,
                       (struct row_client){builder->neighborhoods.gains + better.first,
                                           better.count, factor});
    }
    return floor;
}

/* Returns the item's stated utility on nodes without an edge. */
static double add_stated(struct row_builder *builder, const struct instance_content *content,
                         const struct instance_item *item, bool copies)
{
    const struct instance *instance = builder->presolved->instance;
    const struct node_value *listed = instance->utilities + item->utilities.first;
    double other = item->other_utility;
    if (copies) {
        uint32_t count = neighborhoods_normalise(instance, listed, item->utilities.count, &other,
                                                 builder->stated);
        add_client(builder, content, (struct row_client){builder->stated, count, 1});
    } else {
        for (uint32_t k = 0; k < item->utilities.count; k++)
            credit(builder, content, listed[k].node, listed[k].value - other);
    }
    return other;
}

/* A closed row needs an edge for each node that it may use. */
static void add_allowed(struct row_builder *builder, const struct instance_content *content,
                        bool shared)
{
    const uint32_t *allowed = builder->presolved->instance->allowed + content->allowed.first;
    uint32_t count = content->allowed.count;
    uint32_t wanted = shared || count < builder->allowed_limit ? count : builder->allowed_limit;
    for (uint32_t k = 0; k < count; k++)
        builder->allowed_for[allowed[k]] = content;
    for (uint32_t k = 0; k < wanted; k++)
        credit(builder, content,
               allowed[((size_t)builder->presolved->row_count * wanted + k) % count], 0);
}

static void write_edges(struct row_builder *builder, struct profit_row *row)
{
    struct presolved *presolved = builder->presolved;
    presolved->edges = memory_reserve(presolved->edges, &builder->edges_reserved,
                                      (size_t)presolved->edge_count + presolved->node_count,
                                      sizeof *presolved->edges);
    row->edges.first = presolved->edge_count;
    for (uint32_t word = 0; word <= presolved->node_count / WORD_BITS; word++) {
        for (uint64_t bits = builder->touched[word]; bits; bits &= bits - 1) {
            uint32_t node = word * WORD_BITS + (uint32_t)__builtin_ctzll(bits);
            builder->slot[node] = row->edges.count++;
            presolved->edges[presolved->edge_count++] =
                (struct node_value){node, larger(0, row->other + builder->sum[node])};
            builder->sum[node] = 0;
        }
        builder->touched[word] = 0;
    }
    if (row->edges.count > presolved->widest_row)
        presolved->widest_row = row->edges.count;
}

static void reserve_services(struct row_builder *builder, const struct profit_row *row)
{
    struct presolved *presolved = builder->presolved;
    size_t services = 0;
    for (uint32_t c = 0; c < builder->client_count; c++)
        services += builder->clients[c].count;
    presolved->services =
        memory_reserve(presolved->services, &builder->services_reserved,
                       presolved->service_count + 2 * services, sizeof *presolved->services);
    presolved->lists =
        memory_reserve(presolved->lists, &builder->lists_reserved,
                       (size_t)presolved->list_count + builder->client_count + row->edges.count,
                       sizeof *presolved->lists);
}

/* Lists each service twice: under its client, and under its slot. */
static void write_services(struct row_builder *builder, const struct instance_content *content,
                           struct profit_row *row)
{
    struct presolved *presolved = builder->presolved;
    reserve_services(builder, row);
    row->clients = (struct span){presolved->list_count, builder->client_count};
    row->first_slot = presolved->list_count + builder->client_count;
    presolved->list_count = row->first_slot + row->edges.count;
    struct span *clients = presolved->lists + row->clients.first;
    struct span *slots = presolved->lists + row->first_slot;
    memset(slots, 0, row->edges.count * sizeof *slots);
    for (uint32_t c = 0; c < row->clients.count; c++) {
        struct row_client client = builder->clients[c];
        clients[c].first = presolved->service_count;
        for (uint32_t k = 0; k < client.count; k++) {
            if (!is_usable(builder, content, client.gains[k].index))
                continue;
            uint32_t slot = builder->slot[client.gains[k].index];
            presolved->services[presolved->service_count++] =
                (struct service){slot, client.factor * client.gains[k].score};
            slots[slot].count++;
        }
        clients[c].count = presolved->service_count - clients[c].first;
    }
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        uint32_t count = slots[slot].count;
        slots[slot] = (struct span){presolved->service_count, 0};
        presolved->service_count += count;
    }
    for (uint32_t c = 0; c < row->clients.count; c++) {
        for (uint32_t k = 0; k < clients[c].count; k++) {
            struct service service = presolved->services[clients[c].first + k];
            struct span *list = &slots[service.index];
            presolved->services[list->first + list->count++] = (struct service){c, service.gain};
        }
    }
    if (row->clients.count > presolved->most_clients)
        presolved->most_clients = row->clients.count;
}

uint32_t rows_add(struct row_builder *builder, const struct instance_content *content,
                  const struct instance_item *item, bool copies)
{
    struct presolved *presolved = builder->presolved;
    struct profit_row row = {0};
    if (builder->meter->spent)
        return 0;
    builder->client_count = 0;
    add_allowed(builder, content, !item);
    row.other =
        add_askers(builder, content, item ? (double)item->size / INSTANCE_GB * item->weight : 1);
    if (item)
        row.other += add_stated(builder, content, item, copies);
    write_edges(builder, &row);
    row.closed = content->rules.restricted || row.edges.count == presolved->node_count;
    if (copies)
        write_services(builder, content, &row);
    presolved->rows = memory_reserve(presolved->rows, &builder->rows_reserved,
                                     (size_t)presolved->row_count + 1, sizeof row);
    presolved->rows[presolved->row_count] = row;
    budget_meter_spent(builder->meter, (size_t)content->askers.count + row.edges.count);
    return presolved->row_count++;
}

static void index_slots(struct presolved *presolved)
{
    if ((double)presolved->row_count * presolved->node_count > SLOT_TABLE_LIMIT ||
        presolved->widest_row >= UINT16_MAX)
        return;
    presolved->slots = memory_allocate((size_t)presolved->row_count * presolved->node_count,
                                       sizeof *presolved->slots);
    for (uint32_t r = 0; r < presolved->row_count; r++) {
        struct span edges = presolved->rows[r].edges;
        for (uint32_t slot = 0; slot < edges.count; slot++)
            presolved->slots[(size_t)r * presolved->node_count +
                             presolved->edges[edges.first + slot].node] = (uint16_t)(slot + 1);
    }
}

void rows_finish(struct row_builder *builder)
{
    index_slots(builder->presolved);
    neighborhoods_release(&builder->neighborhoods);
    free(builder->sum);
    free(builder->slot);
    free(builder->touched);
    free(builder->allowed_for);
    free(builder->stated);
    free(builder->clients);
    free(builder);
}
