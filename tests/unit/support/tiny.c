#include "support/tiny.h"

#include "base/memory.h"
#include "base/random.h"

enum {
    MAX_SIZE_UNITS = 8,
    MAX_CAPACITY_UNITS = 16
};

struct generator {
    struct random random;
    struct instance *instance;
    unsigned features;
    uint32_t node_count;
    int64_t unit; /* bytes */
    bool ragged;  /* sizes are a byte or two short of whole units, so that fits are close calls */
};

static bool chance(struct generator *generator, double probability)
{
    return random_unit(&generator->random) < probability;
}

static bool draws(struct generator *generator, enum tiny_feature feature, double probability)
{
    return (generator->features & feature) != 0 && chance(generator, probability);
}

/* From 0 to `limit`, and often one of the ends, which makes ties. */
static double draw_value(struct generator *generator, double limit)
{
    if (chance(generator, 0.25))
        return chance(generator, 0.5) ? 0 : limit;
    return limit * random_unit(&generator->random);
}

static int64_t draw_bytes(struct generator *generator, uint32_t max_units)
{
    int64_t bytes = generator->unit * (1 + random_below(&generator->random, max_units));
    return generator->ragged ? bytes - random_below(&generator->random, 3) : bytes;
}

/* Distinct nodes in no particular order; returns how many. */
static uint32_t draw_nodes(struct generator *generator, uint32_t nodes[TINY_MAX_NODES])
{
    for (uint32_t node = 0; node < generator->node_count; node++) {
        uint32_t place = random_below(&generator->random, node + 1);
        nodes[node] = node;
        nodes[node] = nodes[place];
        nodes[place] = node;
    }
    return random_below(&generator->random, generator->node_count + 1);
}

static void add_node(struct generator *generator, int64_t capacity)
{
    uint32_t self = generator->instance->node_count;
    if (generator->features & TINY_UNEVEN)
        capacity = chance(generator, 0.15) ? 0 : draw_bytes(generator, MAX_CAPACITY_UNITS);
    double far_reach = draws(generator, TINY_DEMAND, 0.6) ? draw_value(generator, 1) : 0;
    instance_add_node(generator->instance, capacity, far_reach);
    uint32_t nodes[TINY_MAX_NODES] = {0};
    uint32_t count = draws(generator, TINY_DEMAND, 0.8) ? draw_nodes(generator, nodes) : 0;
    for (uint32_t k = 0; k < count; k++)
        if (nodes[k] != self)
            instance_add_neighbor(generator->instance, nodes[k], draw_value(generator, 1));
}

static void add_item(struct generator *generator, bool stated)
{
    /* Stated utilities are on the scale of what demand earns, so that both matter. */
    double limit = 40 * (double)generator->unit / INSTANCE_GB;
    int64_t size = draw_bytes(generator, MAX_SIZE_UNITS);
    double weight = draws(generator, TINY_DEMAND, 0.3) ? draw_value(generator, 1) : 1;
    double other = stated && chance(generator, 0.5) ? draw_value(generator, limit) : 0;
    instance_add_item(generator->instance, size, weight, other);
    uint32_t nodes[TINY_MAX_NODES] = {0};
    uint32_t count = stated ? draw_nodes(generator, nodes) : 0;
    for (uint32_t k = 0; k < count; k++)
        instance_add_utility(generator->instance, nodes[k], draw_value(generator, limit));
}

static struct instance_rules draw_rules(struct generator *generator)
{
    struct instance_rules rules = {.max_copies = 1, .max_per_node = INSTANCE_UNLIMITED};
    if (draws(generator, TINY_COPIES, 0.7))
        rules.max_copies = chance(generator, 0.3) ? 2 : INSTANCE_UNLIMITED;
    if (draws(generator, TINY_RULES, 0.25))
        rules.max_per_node = 1 + random_below(&generator->random, 2);
    rules.restricted = draws(generator, TINY_RULES, 0.25);
    rules.pinned = draws(generator, TINY_PINS, 0.2);
    return rules;
}

static void add_content(struct generator *generator, uint32_t item_count)
{
    struct instance_rules rules = draw_rules(generator);
    instance_add_content(generator->instance, rules);
    uint32_t nodes[TINY_MAX_NODES] = {0};
    uint32_t askers = draws(generator, TINY_DEMAND, 0.8) ? draw_nodes(generator, nodes) : 0;
    for (uint32_t k = 0; k < askers; k++)
        instance_add_asker(generator->instance, nodes[k], draw_value(generator, 10));
    uint32_t allowed = rules.restricted ? draw_nodes(generator, nodes) : 0;
    for (uint32_t k = 0; k < allowed; k++)
        instance_add_allowed(generator->instance, nodes[k]);
    bool stated = askers == 0 || chance(generator, 0.4);
    for (uint32_t k = 0; k < item_count; k++)
        add_item(generator, stated);
}

struct instance *tiny_create(uint64_t seed, unsigned features)
{
    static const int64_t units[] = {1, 1000000000, (INT64_C(1) << 32) + 1,
                                    (INT64_C(1) << 53) / MAX_CAPACITY_UNITS};
    struct generator generator = {{seed}, instance_create(), features, 0, 0, false};
    generator.unit = units[random_below(&generator.random, ARRAY_LENGTH(units))];
    generator.ragged = generator.unit > 1 && chance(&generator, 0.5);
    generator.node_count = 1 + random_below(&generator.random, TINY_MAX_NODES);
    int64_t capacity = draw_bytes(&generator, MAX_CAPACITY_UNITS);
    for (uint32_t node = 0; node < generator.node_count; node++)
        add_node(&generator, capacity);

    uint32_t left = 2 + random_below(&generator.random, TINY_MAX_ITEMS - 1);
    while (left > 0) {
        uint32_t item_count = 1 + random_below(&generator.random, left < 3 ? left : 3);
        add_content(&generator, item_count);
        left -= item_count;
    }
    return generator.instance;
}
