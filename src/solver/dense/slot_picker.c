/* Ranks the nodes by reduced profit or by room, and keeps the best few. */
#include "solver/dense/slot_picker.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"

/* A copy or a content is close if it loses less than this share of its rent. */
#define WINDOW 0.1
/* The slots of an item class: this many for each copy, and a few more. */
#define SLOTS_PER_COPY 3
enum {
    SPARE_SLOTS = 6,
    FEWEST_SLOTS = 3,
    SHORT_RANKING = 24
};

static void measure_room(struct slot_picker *picker)
{
    const struct network *network = picker->source->network;
    const struct instance *instance = network->instance;
    const struct solution *start = picker->source->start;
    int64_t *excess = network_find_excess(network, start);
    for (uint32_t node = 0; node < instance->node_count; node++) {
        picker->nodes[node].room = -excess[node];
        picker->roomiest[node] = (struct ranked){(double)-excess[node], node};
        picker->total_room += -excess[node] >= network->smallest_item ? (double)-excess[node] : 0;
    }
    ranking_sort(picker->roomiest, instance->node_count);
    for (uint32_t node = 0; node < instance->node_count; node++) {
        struct link_list list = network->by_asker[node];
        for (uint32_t k = list.first; k < list.first + list.count; k++)
            if (-excess[network->links[k].node] > picker->nodes[node].near_room)
                picker->nodes[node].near_room = -excess[network->links[k].node];
    }
    free(excess);
}

struct slot_picker *slot_picker_create(const struct slot_source *source)
{
    size_t nodes = source->network->instance->node_count;
    struct slot_picker *picker = memory_allocate(1, sizeof *picker);
    *picker = (struct slot_picker){.slots = {.nodes = memory_allocate(nodes, sizeof(uint32_t)),
                                             .slot_of = memory_allocate(nodes, sizeof(uint32_t))},
                                   .shares = memory_allocate(nodes, sizeof(float)),
                                   .source = source,
                                   .nodes = memory_allocate(nodes, sizeof(struct picker_node)),
                                   .order = memory_allocate(nodes, sizeof(struct ranked)),
                                   .roomiest = memory_allocate(nodes, sizeof(struct ranked)),
                                   .touched = memory_allocate(nodes + 1, sizeof(uint32_t))};
    memset(picker->slots.slot_of, 0xff, nodes * sizeof(uint32_t));
    double sum = 0;
    for (size_t node = 0; source->relaxation && node < nodes; node++) {
        sum += source->relaxation->far_shares[node];
        picker->nodes[node].far_share = sum;
    }
    if (!source->relaxation)
        measure_room(picker);
    return picker;
}

void slot_picker_free(struct slot_picker *picker)
{
    free(picker->slots.nodes);
    free(picker->slots.slot_of);
    free(picker->shares);
    free(picker->nodes);
    free(picker->order);
    free(picker->roomiest);
    free(picker->touched);
    free(picker);
}

static const struct instance_content *given_content(const struct slot_picker *picker)
{
    return &picker->source->network->instance->contents[picker->content];
}

static bool has_copies(const struct solution *solution, struct span items)
{
    return solution &&
           solution->first_holder[items.first] < solution->first_holder[items.first + items.count];
}

static bool could_use_room(const struct slot_picker *picker)
{
    const struct network *network = picker->source->network;
    const struct network_content *content = &network->contents[picker->content];
    const struct instance_content *given = given_content(picker);
    struct span sets = network->shape.by_content[picker->content];
    if (!has_copies(picker->source->start, given->items))
        return picker->roomiest[0].score >= (double)content->largest &&
               picker->total_room >= content->gigabytes * INSTANCE_GB * (1 - 1e-9);
    if (picker->source->breaks_rules)
        return true;
    if (picker->roomiest[0].score < (double)content->smallest)
        return false;
    for (uint32_t k = given->askers.first; k < given->askers.first + given->askers.count; k++)
        if (picker->nodes[network->instance->demands[k].node].near_room >= content->smallest)
            return true;
    return network->shape.sets[sets.first + sets.count - 1].item != NONE;
}

static bool could_pay(const struct slot_picker *picker)
{
    const struct slot_source *source = picker->source;
    struct relaxed_content relaxed = source->relaxation->contents[picker->content];
    return relaxed.taken > 0 || relaxed.surplus > -WINDOW * source->relaxation->unit ||
           has_copies(source->start, given_content(picker)->items) ||
           has_copies(source->present, given_content(picker)->items);
}

bool slot_picker_open(struct slot_picker *picker, uint32_t content)
{
    const struct network *network = picker->source->network;
    picker->content = content;
    if (!network->shape.by_content[content].count ||
        !(picker->source->relaxation ? could_pay(picker) : could_use_room(picker)))
        return false;
    struct span allowed = given_content(picker)->allowed;
    for (uint32_t k = allowed.first; k < allowed.first + allowed.count; k++)
        picker->nodes[network->instance->allowed[k]].allowed_mark = content + 1;
    picker->random.state = picker->source->seed ^ (uint64_t)content << 32;
    return true;
}

bool slot_picker_is_marginal(const struct slot_picker *picker)
{
    const struct dense_relaxation *relaxation = picker->source->relaxation;
    return !relaxation ||
           relaxation->contents[picker->content].surplus < 2 * WINDOW * relaxation->unit;
}

static bool may_hold(const struct slot_picker *picker, uint32_t node)
{
    const struct network *network = picker->source->network;
    return network->instance->nodes[node].capacity >= network->contents[picker->content].smallest &&
           (!given_content(picker)->rules.restricted ||
            picker->nodes[node].allowed_mark == picker->content + 1);
}

static void add_slot(struct slot_picker *picker, uint32_t node, double share)
{
    struct slot_set *slots = &picker->slots;
    if (slots->slot_of[node] == NONE) {
        if (!may_hold(picker, node))
            return;
        picker->shares[slots->count] = 0;
        slots->nodes[slots->count] = node;
        slots->slot_of[node] = slots->count++;
    }
    picker->shares[slots->slot_of[node]] += (float)share;
}

static inline void credit(struct slot_picker *picker, uint32_t node, double gain)
{
    picker->touched[picker->touched_count] = node;
    picker->touched_count += !picker->nodes[node].is_touched;
    picker->nodes[node].is_touched = true;
    picker->nodes[node].profit += gain;
}

static void collect(struct slot_picker *picker, uint32_t set)
{
    const struct network *network = picker->source->network;
    const struct duals *duals = &picker->source->relaxation->duals;
    const struct instance_content *given = given_content(picker);
    const float *levels = duals->levels + duals->sets[set].first_level;
    uint32_t count = network_count_clients(network, picker->content, set);
    for (uint32_t c = 0; c < count; c++) {
        struct network_client client = network_get_client(network, given->askers, set, c);
        for (const struct network_link *link = client.links; link->reach > levels[c]; link++)
            credit(picker, link->node, client.rate * (link->reach - levels[c]));
    }
    for (uint32_t k = 0; k < given->allowed.count; k++)
        credit(picker, network->instance->allowed[given->allowed.first + k], 0);
}

/* A *lead* is a shifted profit, as a share of the rent. */
static double find_lead(const struct dense_relaxation *relaxation, uint32_t node, double collected,
                        double shift)
{
    struct rent rent = relaxation->rents[node];
    double stiffness =
        smaller(rent.stiffness, block_kernel_most_stiffness(shift, relaxation->smoothing));
    return (collected + shift - rent.price) * stiffness * relaxation->smoothing;
}

static double share_of_lead(const struct slot_picker *picker, double lead)
{
    return larger(0, smaller(1, 0.5 + lead / picker->source->relaxation->smoothing));
}

/* Puts the touched nodes' leads in `order`, and returns how many are worth a look. */
static uint32_t list_leads(struct slot_picker *picker, double shift, double *copies)
{
    const struct dense_relaxation *relaxation = picker->source->relaxation;
    uint32_t count = 0;
    while (picker->touched_count) {
        uint32_t node = picker->touched[--picker->touched_count];
        double lead = find_lead(relaxation, node, picker->nodes[node].profit, shift);
        picker->nodes[node].profit = 0;
        picker->nodes[node].is_touched = false;
        if ((lead > -larger(WINDOW, relaxation->smoothing) || shift > 0) &&
            may_hold(picker, node)) {
            picker->order[count++] = (struct ranked){lead, node};
            *copies += share_of_lead(picker, lead);
        }
    }
    return count;
}

/* Brings the best `limit` to the front, in order. Returns how many there are. */
static uint32_t keep_best(struct ranked *order, uint32_t count, uint32_t limit)
{
    if (limit > SHORT_RANKING) {
        if (count > limit)
            ranking_sort(order, count);
        return count < limit ? count : limit;
    }
    uint32_t kept = 0;
    for (uint32_t k = 0; k < count; k++)
        kept = ranking_offer(order, kept, limit, order[k]);
    return kept;
}

/* One of the nodes that take the copies which earn the same anywhere. */
static uint32_t draw_far_node(struct slot_picker *picker)
{
    double at = random_unit(&picker->random);
    uint32_t low = 0, high = picker->source->network->instance->node_count - 1;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (picker->nodes[middle].far_share > at)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* The set has this `part` of the row's bytes. */
static void add_close_slots(struct slot_picker *picker, uint32_t set, double part, uint32_t items)
{
    const struct dense_relaxation *relaxation = picker->source->relaxation;
    double shift = relaxation->shifts[set],
           most = relaxation->network->contents[picker->content].most_share;
    double copies = 0, kept_copies = 0;
    collect(picker, set);
    uint32_t count = list_leads(picker, shift, &copies);
    count = keep_best(picker->order, count, (uint32_t)(SLOTS_PER_COPY * copies + SPARE_SLOTS));
    for (uint32_t k = 0; k < count; k++)
        kept_copies += share_of_lead(picker, picker->order[k].score);
    double stretch = kept_copies > 0 ? copies / kept_copies : 0;
    for (uint32_t k = 0; k < count; k++)
        if (k < FEWEST_SLOTS / most ||
            picker->order[k].score > -larger(WINDOW, relaxation->smoothing))
            add_slot(picker, picker->order[k].index,
                     part * most * stretch * share_of_lead(picker, picker->order[k].score));
    double lead = find_lead(relaxation, relaxation->network->instance->node_count, 0, shift);
    /* The relaxation may also have used nodes that only other contents of its block link to. */
    double share = larger(share_of_lead(picker, lead), 1 - most * copies);
    uint32_t draws = share > 0.01 || lead > -WINDOW ? (uint32_t)ceil(2 + 2 * share * items) : 0;
    for (uint32_t k = 0; k < draws; k++)
        add_slot(picker, draw_far_node(picker), part * share / draws);
}

static void add_roomy_slots(struct slot_picker *picker, uint32_t set, struct span items)
{
    const struct network *network = picker->source->network;
    const struct instance_content *given = given_content(picker);
    int64_t smallest = network->contents[picker->content].smallest;
    for (uint32_t c = 0; c < network_count_clients(network, picker->content, set); c++) {
        struct network_client client = network_get_client(network, given->askers, set, c);
        for (uint32_t k = 0; k < client.count; k++)
            if (picker->nodes[client.links[k].node].room >= smallest)
                add_slot(picker, client.links[k].node, 0);
    }
    if (has_copies(picker->source->start, given->items) && !picker->source->breaks_rules)
        return;
    uint32_t wanted = picker->slots.count + items.count + SPARE_SLOTS;
    for (uint32_t k = 0; k < network->instance->node_count && picker->slots.count < wanted &&
                         picker->roomiest[k].score >= (double)smallest;
         k++)
        add_slot(picker, picker->roomiest[k].index, 0);
}

static void add_holders(struct slot_picker *picker, const struct solution *solution,
                        struct span items)
{
    if (!solution)
        return;
    for (uint32_t k = solution->first_holder[items.first];
         k < solution->first_holder[items.first + items.count]; k++)
        add_slot(picker, solution->holders[k], 0);
}

/* The relaxation goes by a content's smallest item, and may leave no slot for its largest. */
static void add_large_slots(struct slot_picker *picker)
{
    const struct network *network = picker->source->network;
    const struct instance *instance = network->instance;
    int64_t largest = network->contents[picker->content].largest;
    uint32_t fitting = 0, first = random_below(&picker->random, instance->node_count);
    for (uint32_t slot = 0; slot < picker->slots.count && fitting < FEWEST_SLOTS; slot++)
        fitting += instance->nodes[picker->slots.nodes[slot]].capacity >= largest;
    if (largest <= network->least_capacity && fitting)
        return;
    for (uint32_t k = 0; k < instance->node_count && fitting < FEWEST_SLOTS; k++) {
        uint32_t node = (first + k) % instance->node_count, before = picker->slots.count;
        if (instance->nodes[node].capacity >= largest)
            add_slot(picker, node, 0);
        fitting += picker->slots.count - before;
    }
}

void slot_picker_pick(struct slot_picker *picker, struct span sets, struct span items)
{
    const struct slot_source *source = picker->source;
    const struct network_class *classes = source->network->classes + sets.first;
    while (picker->slots.count)
        picker->slots.slot_of[picker->slots.nodes[--picker->slots.count]] = NONE;
    double gigabytes = 0;
    for (uint32_t k = 0; k < sets.count; k++)
        gigabytes += classes[k].gigabytes;
    for (uint32_t k = 0; source->relaxation && k < sets.count; k++)
        add_close_slots(picker, sets.first + k, classes[k].gigabytes / gigabytes, items.count);
    if (source->relaxation)
        add_large_slots(picker);
    else
        add_roomy_slots(picker, sets.first, items);
    add_holders(picker, source->start, items);
    add_holders(picker, source->present, items);
}
