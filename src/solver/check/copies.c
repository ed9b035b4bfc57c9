/*
 * Bounds what an item's copies can earn beyond their rent, by the dual of facility location.
 *
 * A client (an asker, or the item's own utility) gains over its floor from the best facility with a
 * copy. Grant each client c any amount v(c) >= 0, and let a facility collect what it offers clients
 * beyond that, less its rent. Then no set of copies earns more than
 *
 *     floors + sum of v + the best sum of 1 to max_copies facilities' profits.
 *
 * Every v proves a bound, so the search for a low one cannot make it wrong: first each v falls
 * until a facility breaks even, then subgradient steps close what gap is left.
 */
#include "solver/check/copies.h"

#include <math.h>

#include "base/memory.h"

enum {
    STEPS = 40
};
/* The search ends when the bound is within this share of what a known set of copies earns. */
#define CLOSE_ENOUGH 2e-4

struct check_facility {
    uint32_t node;
    double rent, profit;
    bool open;
};

struct check_connection {
    uint32_t facility;
    double gain;
};

struct check_client {
    size_t first, end; /* in `connections` */
    double dual, slope;
};

struct check_copies {
    const struct instance *instance;
    const double *prices;
    struct budget_meter *meter;
    uint32_t *facility_of; /* by node; valid if that facility names the node */
    const struct instance_content **allowed_for; /* by node */
    struct check_facility *facilities;
    struct check_client *clients;
    struct check_connection *connections;
    double *ranking;
    uint32_t facility_count, client_count;
    size_t connection_count, reserved_connections;
    const struct instance_content *content;
    double cheapest;
    /* The last answer per GB holds for items of this weight, from `least` to `most` bytes. */
    double weight, per_gb;
    int64_t least, most;
};

struct check_copies *check_copies_create(const struct instance *instance, const double *prices,
                                         struct budget_meter *meter)
{
    struct check_copies *copies = memory_allocate(1, sizeof *copies);
    size_t nodes = instance->node_count;
    copies->instance = instance;
    copies->prices = prices;
    copies->meter = meter;
    copies->facility_of = memory_allocate(nodes, sizeof *copies->facility_of);
    copies->allowed_for = memory_allocate(nodes, sizeof(const struct instance_content *));
    copies->facilities = memory_allocate(nodes, sizeof *copies->facilities);
    copies->clients = memory_allocate(nodes + 1, sizeof *copies->clients);
    copies->ranking = memory_allocate(nodes, sizeof *copies->ranking);
    return copies;
}

void check_copies_free(struct check_copies *copies)
{
    free(copies->facility_of);
    free(copies->allowed_for);
    free(copies->facilities);
    free(copies->clients);
    free(copies->connections);
    free(copies->ranking);
    free(copies);
}

static void add_connection(struct check_copies *copies, int64_t size, uint32_t node, double gain)
{
    int64_t capacity = copies->instance->nodes[node].capacity;
    if (gain <= 0 ||
        (copies->content->rules.restricted && copies->allowed_for[node] != copies->content))
        return;
    if (capacity < size) {
        copies->least = capacity >= copies->least ? capacity + 1 : copies->least;
        return;
    }
    copies->most = capacity < copies->most ? capacity : copies->most;
    uint32_t facility = copies->facility_of[node];
    if (facility >= copies->facility_count || copies->facilities[facility].node != node) {
        facility = copies->facility_of[node] = copies->facility_count++;
        copies->facilities[facility] =
            (struct check_facility){node, copies->prices[node], -copies->prices[node], false};
    }
    copies->connections[copies->connection_count++] = (struct check_connection){facility, gain};
    struct check_client *client = &copies->clients[copies->client_count - 1];
    client->end = copies->connection_count;
    client->dual = gain > client->dual ? gain : client->dual;
}

/* Values below the floor count as the floor, which only raises the bound. */
static double add_client(struct check_copies *copies, int64_t size, const struct node_value *values,
                         uint32_t count, double floor, double factor)
{
    copies->connections =
        memory_reserve(copies->connections, &copies->reserved_connections,
                       copies->connection_count + count + 1, sizeof *copies->connections);
    copies->clients[copies->client_count++] =
        (struct check_client){copies->connection_count, copies->connection_count, 0, 0};
    for (uint32_t k = 0; k < count; k++)
        add_connection(copies, size, values[k].node, factor * (values[k].value - floor));
    return factor * floor;
}

/* Returns the askers' floors, per GB. */
static double load_item(struct check_copies *copies, const struct instance_item *item)
{
    const struct instance *instance = copies->instance;
    const struct node_value *askers = instance->demands + copies->content->askers.first;
    double floors = 0;
    copies->facility_count = copies->client_count = 0;
    copies->connection_count = 0;
    copies->least = 0;
    copies->most = INT64_MAX;
    for (uint32_t k = 0; k < copies->content->askers.count; k++) {
        const struct instance_node *node = &instance->nodes[askers[k].node];
        double factor = item->weight * askers[k].value;
        floors += add_client(copies, item->size, instance->reaches + node->neighbors.first,
                             node->neighbors.count, node->far_reach, factor);
        add_connection(copies, item->size, askers[k].node, factor * (1 - node->far_reach));
    }
    add_client(copies, item->size, instance->utilities + item->utilities.first,
               item->utilities.count, item->other_utility, INSTANCE_GB / (double)item->size);
    return floors;
}

/* Lowers a dual as far as the client's next connection, unless a facility would start to profit. */
static bool lower_dual(struct check_copies *copies, struct check_client *client)
{
    double drop = client->dual, next = 0;
    for (const struct check_connection *connection = copies->connections + client->first;
         connection < copies->connections + client->end; connection++) {
        if (connection->gain < client->dual)
            next = connection->gain > next ? connection->gain : next;
        else if (-copies->facilities[connection->facility].profit < drop)
            drop = -copies->facilities[connection->facility].profit;
    }
    bool unhindered = drop >= client->dual - next;
    drop = unhindered ? client->dual - next : drop;
    for (const struct check_connection *connection = copies->connections + client->first;
         connection < copies->connections + client->end; connection++)
        copies->facilities[connection->facility].profit +=
            connection->gain >= client->dual ? drop : 0;
    client->dual = unhindered ? next : fmax(0, client->dual - drop);
    return unhindered && next > 0;
}

/* Counts one sweep over the connections. */
static bool has_time(struct check_copies *copies)
{
    return !budget_meter_spent(copies->meter, copies->connection_count + copies->client_count);
}

static void lower_duals(struct check_copies *copies)
{
    for (uint32_t c = 0; c < copies->client_count; c++)
        copies->clients[c].slope = copies->clients[c].dual > 0;
    for (bool falling = true; falling && has_time(copies);) {
        falling = false;
        for (struct check_client *client = copies->clients;
             client < copies->clients + copies->client_count; client++) {
            client->slope = client->slope > 0 && lower_dual(copies, client);
            falling |= client->slope > 0;
        }
    }
}

static int compare_falling(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

/* Opens the facilities that take most, and returns what they take. Breaking even counts as open. */
static double open_facilities(struct check_copies *copies)
{
    uint32_t count = 0, limit = copies->content->rules.max_copies;
    double best = -copies->cheapest, sum = 0;
    for (const struct check_facility *facility = copies->facilities;
         facility < copies->facilities + copies->facility_count; facility++) {
        best = facility->profit > best ? facility->profit : best;
        if (facility->profit > 0)
            copies->ranking[count++] = facility->profit;
    }
    if (count > limit)
        qsort(copies->ranking, count, sizeof *copies->ranking, compare_falling);
    for (uint32_t k = 0; k < count && k < limit; k++)
        sum += copies->ranking[k];
    double least = count > limit ? copies->ranking[limit - 1] : fmin(best, 0);
    for (struct check_facility *facility = copies->facilities;
         facility < copies->facilities + copies->facility_count; facility++) {
        facility->open = limit > 0 && facility->profit >= least - 1e-12 * facility->rent;
        limit -= facility->open;
    }
    return count ? sum : best;
}

/* The bound of the present duals. */
static double evaluate(struct check_copies *copies)
{
    double dual = 0;
    for (struct check_facility *facility = copies->facilities;
         facility < copies->facilities + copies->facility_count; facility++)
        facility->profit = -facility->rent;
    for (const struct check_client *client = copies->clients;
         client < copies->clients + copies->client_count; client++) {
        dual += client->dual;
        for (size_t k = client->first; k < client->end; k++) {
            double beyond = copies->connections[k].gain - client->dual;
            copies->facilities[copies->connections[k].facility].profit += beyond > 0 ? beyond : 0;
        }
    }
    return dual + open_facilities(copies);
}

/* Sets the clients' slopes, and returns what the open facilities that serve anyone really earn. */
static double try_open_facilities(struct check_copies *copies)
{
    double earned = 0, rent = 0;
    for (uint32_t facility = 0; facility < copies->facility_count; facility++)
        copies->ranking[facility] = 0;
    for (struct check_client *client = copies->clients;
         client < copies->clients + copies->client_count; client++) {
        struct check_connection best = {0, 0};
        client->slope = 1;
        for (size_t k = client->first; k < client->end; k++) {
            struct check_connection connection = copies->connections[k];
            if (!copies->facilities[connection.facility].open)
                continue;
            client->slope -= connection.gain > client->dual;
            best = connection.gain > best.gain ? connection : best;
        }
        client->slope = client->dual <= 0 && client->slope > 0 ? 0 : client->slope;
        earned += best.gain;
        if (best.gain > 0)
            copies->ranking[best.facility] = copies->facilities[best.facility].rent;
    }
    for (uint32_t facility = 0; facility < copies->facility_count; facility++)
        rent += copies->ranking[facility];
    return earned - (earned > 0 ? rent : copies->cheapest);
}

static bool step_duals(struct check_copies *copies, double fall)
{
    double norm = 0;
    for (uint32_t c = 0; c < copies->client_count; c++)
        norm += copies->clients[c].slope * copies->clients[c].slope;
    for (uint32_t c = 0; norm > 0 && c < copies->client_count; c++) {
        double dual = copies->clients[c].dual - fall / norm * copies->clients[c].slope;
        copies->clients[c].dual = dual > 0 ? dual : 0;
    }
    return norm > 0;
}

static double minimise(struct check_copies *copies, double floors)
{
    double bound = INFINITY, known = -INFINITY, step_size = 1.5;
    unsigned idle = 0,
             steps = STEPS + (copies->client_count < 3 * STEPS ? copies->client_count : 3 * STEPS);
    lower_duals(copies);
    for (unsigned step = 0; step < steps && has_time(copies); step++) {
        double value = evaluate(copies), earned = try_open_facilities(copies);
        idle = value < bound ? 0 : idle + 1;
        step_size *= idle && idle % 5 == 0 ? 0.6 : 1;
        bound = value < bound ? value : bound;
        known = earned > known ? earned : known;
        if (bound - known <= CLOSE_ENOUGH * (floors + fabs(bound) + copies->cheapest) ||
            !step_duals(copies, step_size * (value - known)))
            break;
    }
    return floors + bound;
}

double check_copies_surplus(struct check_copies *copies, const struct instance_content *content,
                            const struct instance_item *item, double cheapest)
{
    bool known = copies->content == content && copies->weight == item->weight &&
                 copies->cheapest == cheapest && copies->least <= item->size &&
                 item->size <= copies->most && item->utilities.count == 0;
    for (uint32_t k = 0; copies->content != content && k < content->allowed.count; k++)
        copies->allowed_for[copies->instance->allowed[content->allowed.first + k]] = content;
    if (!known) {
        copies->content = content;
        copies->cheapest = cheapest;
        copies->weight = item->utilities.count ? NAN : item->weight;
        copies->per_gb = minimise(copies, load_item(copies, item));
    }
    return item->other_utility + (double)item->size / INSTANCE_GB * copies->per_gb;
}
