/* Add, drop and interchange for facility location, with the nodes' loads as the opening costs. */
#include "solver/dense/item_search.h"

#include <math.h>

#include "base/invariant.h"
#include "base/memory.h"

/* A new copy, and the one that it replaces or NONE. */
struct opening {
    double gain;
    uint32_t closed;
};

struct item_search *item_search_create(const struct core *core, const struct search_terms *terms,
                                       uint64_t seed)
{
    size_t nodes = (size_t)core->network->instance->node_count + 1;
    struct item_search *search = memory_allocate(1, sizeof *search);
    *search = (struct item_search){.core = core,
                                   .terms = terms,
                                   .excess = memory_allocate(nodes, sizeof(int64_t)),
                                   .refused = memory_allocate(nodes, sizeof(double)),
                                   .on_node = memory_allocate(nodes, sizeof(uint32_t)),
                                   .random = {seed},
                                   .clients = memory_allocate(nodes, sizeof(struct served_client)),
                                   .slots = memory_allocate(nodes, sizeof(struct held_slot))};
    for (unsigned k = 0; k < ITEM_SEARCH_QUANTILES; k++)
        search->quantiles[k] = -logf(((float)k + 0.5F) / ITEM_SEARCH_QUANTILES);
    return search;
}

void item_search_free(struct item_search *search)
{
    free(search->excess);
    free(search->refused);
    free(search->on_node);
    free(search->clients);
    free(search->slots);
    free(search);
}

double item_search_threshold(struct item_search *search, uint32_t node)
{
    return -search->terms->nodes[node].temperature *
           search->quantiles[random_next(&search->random) % ITEM_SEARCH_QUANTILES];
}

static inline double find_charge(const struct item_search *search, uint32_t slot)
{
    const struct core_item *item = search->item;
    if (!item->present || core_has_bit(item->present, slot))
        return 0;
    return search->terms->charge + search->terms->nodes[item->row->slots[slot].node].charge +
           (item->charges ? item->charges[slot] : 0);
}

/* What the item's bytes cost in a slot, per GB. `held` of them are in the node's load already. */
static inline double find_price(const struct item_search *search, uint32_t slot, int64_t held)
{
    uint32_t node = search->item->row->slots[slot].node;
    const struct node_terms *terms = &search->terms->nodes[node];
    int64_t without = search->excess[node] - held;
    double cost = item_search_load_cost(terms, without + search->size) -
                  item_search_load_cost(terms, without);
    return cost / (double)search->size + find_charge(search, slot);
}

static inline void serve(struct served_client *client, uint32_t slot, float gain)
{
    float best = client->best, second = client->second;
    float lesser = gain < best ? gain : best;
    /* A mask, since the compiler would make this a branch that no processor can predict. */
    client->server ^= (client->server ^ slot) & -(uint32_t)(gain > best);
    client->second = lesser > second ? lesser : second;
    client->best = gain > best ? gain : best;
}

static void load_item(struct item_search *search)
{
    const struct core_row *row = search->item->row;
    struct served_client *clients = search->clients;
    search->copies = 0;
    search->weakest = NONE;
    for (uint32_t c = 0; c < row->client_count; c++)
        clients[c] = (struct served_client){0, 0, row->slot_count};
    search->slots[row->slot_count] = (struct held_slot){.relief = -INFINITY};
    CORE_FOR_EACH_HELD (slot, search->item) {
        const struct core_service *end = row->services + row->slots[slot + 1].first_service;
        for (const struct core_service *service = row->services + row->slots[slot].first_service;
             service < end; service++)
            serve(&clients[service->index], slot, service->gain);
        search->slots[slot] = (struct held_slot){row->slots[slot].sole_gain,
                                                 find_price(search, slot, search->size), 0};
        search->copies++;
    }
    for (uint32_t c = 0; c < row->client_count; c++)
        search->slots[clients[c].server].loss += clients[c].best - clients[c].second;
}

static void count_copy(struct item_search *search, uint32_t slot, int sign)
{
    uint32_t node = search->item->row->slots[slot].node;
    assert(core_has_bit(search->item->held, slot) == (sign < 0));
    core_flip_bit(search->item->held, slot);
    search->excess[node] += sign * search->size;
    search->on_node[node] += (uint32_t)sign;
    search->copies += (uint32_t)sign;
    search->weakest = NONE;
}

static void add_copy(struct item_search *search, uint32_t slot)
{
    const struct core_row *row = search->item->row;
    search->slots[slot] =
        (struct held_slot){row->slots[slot].sole_gain, find_price(search, slot, 0), 0};
    count_copy(search, slot, 1);
    for (uint32_t k = row->slots[slot].first_service; k < row->slots[slot + 1].first_service; k++) {
        struct served_client *client = &search->clients[row->services[k].index];
        search->slots[client->server].loss -= client->best - client->second;
        serve(client, slot, row->services[k].gain);
        search->slots[client->server].loss += client->best - client->second;
    }
}

static void find_servers(struct item_search *search, uint32_t index)
{
    const struct core_row *row = search->item->row;
    struct served_client *client = &search->clients[index];
    search->slots[client->server].loss -= client->best - client->second;
    *client = (struct served_client){0, 0, row->slot_count};
    for (uint32_t k = row->first_service[index];
         k < row->first_service[index + 1] && client->second == 0; k++)
        if (core_has_bit(search->item->held, row->services[k].index))
            serve(client, row->services[k].index, row->services[k].gain);
    search->slots[client->server].loss += client->best - client->second;
}

static void drop_copy(struct item_search *search, uint32_t slot)
{
    const struct core_row *row = search->item->row;
    count_copy(search, slot, -1);
    for (uint32_t k = row->slots[slot].first_service; k < row->slots[slot + 1].first_service; k++)
        if (row->services[k].gain >= search->clients[row->services[k].index].second)
            find_servers(search, row->services[k].index);
}

static inline double rate_drop(const struct item_search *search, uint32_t slot)
{
    const struct held_slot *held = &search->slots[slot];
    return held->relief + search->item->weight * (held->saved - held->loss);
}

static uint32_t find_weakest(struct item_search *search)
{
    if (search->weakest != NONE)
        return search->weakest;
    uint32_t weakest = core_next_held(search->item, 0);
    CORE_FOR_EACH_HELD (slot, search->item)
        weakest = rate_drop(search, slot) > rate_drop(search, weakest) ? slot : weakest;
    return search->weakest = weakest;
}

/* The best way to give a slot a copy: beside the others, or in place of one. */
static inline struct opening rate_opening(struct item_search *search, uint32_t slot)
{
    const struct core_row *row = search->item->row;
    const struct core_service *first = row->services + row->slots[slot].first_service;
    const struct core_service *end = row->services + row->slots[slot + 1].first_service;
    bool is_full = search->copies == search->rules->max_copies;
    struct opening best = {is_full ? -INFINITY : 0, NONE};
    /* Otherwise a copy that shares no client with the slot can as well be dropped by itself. */
    if ((is_full || search->copies == 1) && rate_drop(search, find_weakest(search)) > best.gain)
        best = (struct opening){rate_drop(search, search->weakest), search->weakest};
    double gain = row->slots[slot].sole_gain;
    for (const struct core_service *service = first; service < end; service++) {
        struct served_client client = search->clients[service->index];
        float kept = service->gain < client.best ? service->gain : client.best;
        gain += service->gain - kept;
        search->slots[client.server].saved +=
            (kept > client.second ? kept : client.second) - client.second;
    }
    for (const struct core_service *service = first; service < end; service++) {
        uint32_t server = search->clients[service->index].server;
        double closing = rate_drop(search, server);
        search->slots[server].saved = 0;
        best.closed ^= (best.closed ^ server) & -(uint32_t)(closing > best.gain);
        best.gain = larger(closing, best.gain);
    }
    best.gain += search->item->weight * gain - find_price(search, slot, 0);
    return best;
}

static inline bool admits(const struct item_search *search, uint32_t node)
{
    uint32_t limit = search->rules->max_per_node;
    int64_t room = search->terms->mode >= SEARCH_EVICT
                       ? -search->excess[node]
                       : search->core->network->instance->nodes[node].capacity;
    /* The last test keeps the load far from overflowing. */
    return search->size <= room && (limit == INSTANCE_UNLIMITED || search->on_node[node] < limit) &&
           search->excess[node] < INT64_MAX / 4;
}

static bool is_overloaded(const struct item_search *search, uint32_t slot)
{
    return slot != NONE && search->excess[search->item->row->slots[slot].node] > 0;
}

static bool accepts_fill(struct item_search *search, uint32_t node, struct opening opening)
{
    const struct core_item *item = search->item;
    if (opening.closed != NONE) {
        double earned =
            search->slots[opening.closed].loss + (search->copies == 1 ? item->row->floor : 0);
        if (opening.gain <= search->terms->least_gain * item->weight * earned)
            return false;
    }
    if (opening.gain > search->terms->nodes[node].reserve)
        return true;
    search->refused[node] = larger(search->refused[node], opening.gain);
    return false;
}

static inline bool accepts(struct item_search *search, uint32_t node, struct opening opening)
{
    switch (search->terms->mode) {
    case SEARCH_ANNEAL:
        /* A copy that adds nothing is not worth fetching, even into room that is free. */
        return opening.gain != 0 && opening.gain > item_search_threshold(search, node);
    case SEARCH_FILL:
        return accepts_fill(search, node, opening);
    default:
        return opening.gain > 0 && is_overloaded(search, opening.closed);
    }
}

static inline bool should_drop(struct item_search *search, uint32_t slot)
{
    if (search->terms->mode == SEARCH_ANNEAL)
        return rate_drop(search, slot) >=
               item_search_threshold(search, search->item->row->slots[slot].node);
    return is_overloaded(search, slot) &&
           (search->terms->mode == SEARCH_EVICT || rate_drop(search, slot) > 0);
}

static inline void try_slot(struct item_search *search, uint32_t slot)
{
    uint32_t node = search->item->row->slots[slot].node;
    if (core_has_bit(search->item->held, slot)) {
        if (search->copies > 1 && should_drop(search, slot))
            drop_copy(search, slot);
    } else if (admits(search, node)) {
        struct opening opening = rate_opening(search, slot);
        if (!accepts(search, node, opening))
            return;
        add_copy(search, slot);
        if (opening.closed != NONE)
            drop_copy(search, opening.closed);
    }
}

static bool add_first_copy(struct item_search *search)
{
    const struct core_row *row = search->item->row;
    struct ranked best = {-INFINITY, NONE};
    for (uint32_t slot = 0; slot < row->slot_count; slot++) {
        double gain =
            admits(search, row->slots[slot].node) ? rate_opening(search, slot).gain : -INFINITY;
        if (gain > best.score)
            best = (struct ranked){gain, slot};
    }
    if (best.index != NONE)
        add_copy(search, best.index);
    return best.index != NONE;
}

bool item_search_run(struct item_search *search, const struct instance_rules *rules, uint32_t item)
{
    search->rules = rules;
    search->item = &search->core->items[item];
    search->size = search->core->network->instance->items[item].size;
    const struct core_row *row = search->item->row;
    if (budget_meter_spent(&search->meter, core_row_count_steps(row)))
        return false;
    load_item(search);
    if (!search->copies) {
        if (!add_first_copy(search))
            return false;
        /* Extra copies could take the places that the content's other items need. */
        if (search->terms->mode != SEARCH_ANNEAL || rules->max_per_node != INSTANCE_UNLIMITED)
            return true;
    }
    uint32_t count = row->slot_count, first = random_below(&search->random, count);
    for (uint32_t k = 0; k < count; k++)
        try_slot(search, first + k < count ? first + k : first + k - count);
    return true;
}

double item_search_value(const struct item_search *search, double *charged)
{
    const struct core_row *row = search->item->row;
    double value = row->floor;
    for (uint32_t c = 0; c < row->client_count; c++)
        value += search->clients[c].best;
    CORE_FOR_EACH_HELD (slot, search->item) {
        value += row->slots[slot].sole_gain;
        *charged += find_charge(search, slot) * (double)search->size;
    }
    return search->item->weight * value * (double)search->size;
}
