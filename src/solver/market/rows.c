#include "solver/market/rows.h"

#include <string.h>

#include "base/memory.h"
#include "solver/market/reach.h"

/* Beyond about this many edges that the input does not spell out, rows are trimmed. */
#define EDGE_BUDGET 8e6
#define SLOT_TABLE_LIMIT 1e6
enum {
    FEWEST_ALLOWED = 16,
    WORD_BITS = 64
};

/* One asker, or an item's stated utility: gains over a floor, times a factor. */
struct client {
    const struct ranked *gains;
    uint32_t count;
    double factor;
};

struct row_builder {
    struct market *market;
    struct reach reach;
    uint32_t allowed_limit;
    /* By node, for the row in hand. */
    double *sum;
    uint32_t *slot;
    uint64_t *touched;
    const struct instance_content **allowed_for;
    struct ranked *stated;
    struct client *clients;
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
    reach_build(&builder->reach, instance, (uint32_t)larger(holders, 2));
    builder->market->is_exact &= builder->reach.is_exact && allowed <= EDGE_BUDGET;
    builder->allowed_limit = allowed <= EDGE_BUDGET
                                 ? NONE
                                 : (uint32_t)larger(FEWEST_ALLOWED, EDGE_BUDGET / restricted_rows);
}

struct row_builder *rows_begin(struct market *market)
{
    struct row_builder *builder = memory_allocate(1, sizeof *builder);
    size_t nodes = market->node_count;
    builder->market = market;
    builder->sum = memory_allocate(nodes, sizeof *builder->sum);
    builder->slot = memory_allocate(nodes, sizeof *builder->slot);
    builder->touched = memory_allocate(nodes / WORD_BITS + 1, sizeof *builder->touched);
    builder->allowed_for = memory_allocate(nodes, sizeof(const struct instance_content *));
    builder->stated = memory_allocate(nodes, sizeof *builder->stated);
    builder->clients = memory_allocate(nodes + 1, sizeof *builder->clients);
    market->edges = memory_reserve(NULL, &builder->edges_reserved, market->instance->utility_count,
                                   sizeof *market->edges);
    choose_limits(builder, market->instance);
    return builder;
}

static bool is_usable(const struct row_builder *builder, const struct instance_content *content,
                      uint32_t node)
{
    return builder->market->capacity[node] > 0 &&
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
                       struct client client)
{
    builder->clients[builder->client_count++] = client;
    for (uint32_t k = 0; k < client.count; k++)
        credit(builder, content, client.gains[k].index, client.factor * client.gains[k].score);
}

/* Returns what the askers give on any node. */
static double add_askers(struct row_builder *builder, const struct instance_content *content,
                         double traffic)
{
    const struct node_value *askers = builder->market->instance->demands + content->askers.first;
    double floor = 0;
    for (uint32_t k = 0; k < content->askers.count; k++) {
        double factor = traffic * askers[k].value;
        struct span better = builder->reach.better[askers[k].node];
        floor += factor * builder->reach.floor[askers[k].node];
        if (factor > 0)
            add_client(builder, content,
                       (struct client){builder->reach.gains + better.first, better.count, factor});
    }
    return floor;
}

/* Returns the item's stated utility on nodes without an edge. */
static double add_stated(struct row_builder *builder, const struct instance_content *content,
                         const struct instance_item *item, bool copies)
{
    const struct instance *instance = builder->market->instance;
    const struct node_value *listed = instance->utilities + item->utilities.first;
    double other = item->other_utility;
    if (copies) {
        uint32_t count =
            reach_normalise(instance, listed, item->utilities.count, &other, builder->stated);
        add_client(builder, content, (struct client){builder->stated, count, 1});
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
    const uint32_t *allowed = builder->market->instance->allowed + content->allowed.first;
    uint32_t count = content->allowed.count;
    uint32_t wanted = shared || count < builder->allowed_limit ? count : builder->allowed_limit;
    for (uint32_t k = 0; k < count; k++)
        builder->allowed_for[allowed[k]] = content;
    for (uint32_t k = 0; k < wanted; k++)
        credit(builder, content, allowed[((size_t)builder->market->row_count * wanted + k) % count],
               0);
}

static void write_edges(struct row_builder *builder, struct row *row)
{
    struct market *market = builder->market;
    market->edges =
        memory_reserve(market->edges, &builder->edges_reserved,
                       (size_t)market->edge_count + market->node_count, sizeof *market->edges);
    row->edges.first = market->edge_count;
    for (uint32_t word = 0; word <= market->node_count / WORD_BITS; word++) {
        for (uint64_t bits = builder->touched[word]; bits; bits &= bits - 1) {
            uint32_t node = word * WORD_BITS + (uint32_t)__builtin_ctzll(bits);
            builder->slot[node] = row->edges.count++;
            market->edges[market->edge_count++] =
                (struct node_value){node, larger(0, row->other + builder->sum[node])};
            builder->sum[node] = 0;
        }
        builder->touched[word] = 0;
    }
    if (row->edges.count > market->widest_row)
        market->widest_row = row->edges.count;
}

static void reserve_services(struct row_builder *builder, const struct row *row)
{
    struct market *market = builder->market;
    size_t services = 0;
    for (uint32_t c = 0; c < builder->client_count; c++)
        services += builder->clients[c].count;
    market->services =
        memory_reserve(market->services, &builder->services_reserved,
                       market->service_count + 2 * services, sizeof *market->services);
    market->lists =
        memory_reserve(market->lists, &builder->lists_reserved,
                       (size_t)market->list_count + builder->client_count + row->edges.count,
                       sizeof *market->lists);
}

/* Lists each service twice: under its client, and under its slot. */
static void write_services(struct row_builder *builder, const struct instance_content *content,
                           struct row *row)
{
    struct market *market = builder->market;
    reserve_services(builder, row);
    row->clients = (struct span){market->list_count, builder->client_count};
    row->first_slot = market->list_count + builder->client_count;
    market->list_count = row->first_slot + row->edges.count;
    struct span *clients = market->lists + row->clients.first;
    struct span *slots = market->lists + row->first_slot;
    memset(slots, 0, row->edges.count * sizeof *slots);
    for (uint32_t c = 0; c < row->clients.count; c++) {
        struct client client = builder->clients[c];
        clients[c].first = market->service_count;
        for (uint32_t k = 0; k < client.count; k++) {
            if (!is_usable(builder, content, client.gains[k].index))
                continue;
            uint32_t slot = builder->slot[client.gains[k].index];
            market->services[market->service_count++] =
                (struct service){slot, client.factor * client.gains[k].score};
            slots[slot].count++;
        }
        clients[c].count = market->service_count - clients[c].first;
    }
    for (uint32_t slot = 0; slot < row->edges.count; slot++) {
        uint32_t count = slots[slot].count;
        slots[slot] = (struct span){market->service_count, 0};
        market->service_count += count;
    }
    for (uint32_t c = 0; c < row->clients.count; c++) {
        for (uint32_t k = 0; k < clients[c].count; k++) {
            struct service service = market->services[clients[c].first + k];
            struct span *list = &slots[service.party];
            market->services[list->first + list->count++] = (struct service){c, service.gain};
        }
    }
    if (row->clients.count > market->most_clients)
        market->most_clients = row->clients.count;
}

uint32_t rows_add(struct row_builder *builder, const struct instance_content *content,
                  const struct instance_item *item, bool copies)
{
    struct market *market = builder->market;
    struct row row = {0};
    builder->client_count = 0;
    add_allowed(builder, content, !item);
    row.other =
        add_askers(builder, content, item ? (double)item->size / INSTANCE_GB * item->weight : 1);
    if (item)
        row.other += add_stated(builder, content, item, copies);
    write_edges(builder, &row);
    row.closed = content->rules.restricted || row.edges.count == market->node_count;
    if (copies)
        write_services(builder, content, &row);
    market->rows = memory_reserve(market->rows, &builder->rows_reserved,
                                  (size_t)market->row_count + 1, sizeof row);
    market->rows[market->row_count] = row;
    return market->row_count++;
}

static void index_slots(struct market *market)
{
    if ((double)market->row_count * market->node_count > SLOT_TABLE_LIMIT ||
        market->widest_row >= UINT16_MAX)
        return;
    market->slots =
        memory_allocate((size_t)market->row_count * market->node_count, sizeof *market->slots);
    for (uint32_t r = 0; r < market->row_count; r++) {
        struct span edges = market->rows[r].edges;
        for (uint32_t slot = 0; slot < edges.count; slot++)
            market->slots[(size_t)r * market->node_count + market->edges[edges.first + slot].node] =
                (uint16_t)(slot + 1);
    }
}

void rows_finish(struct row_builder *builder)
{
    index_slots(builder->market);
    reach_release(&builder->reach);
    free(builder->sum);
    free(builder->slot);
    free(builder->touched);
    free(builder->allowed_for);
    free(builder->stated);
    free(builder->clients);
    free(builder);
}
