/*
 * A client (an asker, or the item's own utility) gains over its floor from the best site with a
 * copy. Grant each client c any amount v(c) >= 0, and let a site collect what it offers clients
 * beyond that, less its rent. Then no set of copies earns more than
 *
 *     floors + sum of v + the best sum of 1 to max_copies sites' takings.
 *
 * Every v proves a bound, so the search for a low one needs no trust: first each v falls until a
 * site breaks even, then subgradient steps close what gap is left.
 */
#include "solver/check/copies.h"

#include <math.h>

#include "base/memory.h"

enum {
    STEPS = 40
};
/* Of the rent and gains at stake: nearer than this to a known set of copies is near enough. */
#define CLOSE_ENOUGH 2e-4

struct site {
    uint32_t node;
    double rent, takings;
    bool open;
};

struct bid {
    uint32_t site;
    double gain;
};

struct client {
    size_t first, end; /* in `bids` */
    double granted, slope;
};

struct check_copies {
    const struct instance *instance;
    const double *prices;
    uint32_t *site_of;                           /* by node; valid if that site names the node */
    const struct instance_content **allowed_for; /* by node */
    struct site *sites;
    struct client *clients;
    struct bid *bids;
    double *ranking;
    uint32_t site_count, client_count;
    size_t bid_count, reserved_bids;
    const struct instance_content *content;
    double cheapest;
    /* The last answer per GB holds for items of this weight, from `least` to `most` bytes. */
    double weight, per_gb;
    int64_t least, most;
};

struct check_copies *check_copies_create(const struct instance *instance, const double *prices)
{
    struct check_copies *copies = memory_allocate(1, sizeof *copies);
    size_t nodes = instance->node_count;
    copies->instance = instance;
    copies->prices = prices;
    copies->site_of = memory_allocate(nodes, sizeof *copies->site_of);
    copies->allowed_for = memory_allocate(nodes, sizeof(const struct instance_content *));
    copies->sites = memory_allocate(nodes, sizeof *copies->sites);
    copies->clients = memory_allocate(nodes + 1, sizeof *copies->clients);
    copies->ranking = memory_allocate(nodes, sizeof *copies->ranking);
    return copies;
}

void check_copies_free(struct check_copies *copies)
{
    free(copies->site_of);
    free(copies->allowed_for);
    free(copies->sites);
    free(copies->clients);
    free(copies->bids);
    free(copies->ranking);
    free(copies);
}

static void add_bid(struct check_copies *copies, int64_t size, uint32_t node, double gain)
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
    uint32_t site = copies->site_of[node];
    if (site >= copies->site_count || copies->sites[site].node != node) {
        site = copies->site_of[node] = copies->site_count++;
        copies->sites[site] =
            (struct site){node, copies->prices[node], -copies->prices[node], false};
    }
    copies->bids[copies->bid_count++] = (struct bid){site, gain};
    struct client *client = &copies->clients[copies->client_count - 1];
    client->end = copies->bid_count;
    client->granted = gain > client->granted ? gain : client->granted;
}

/* Values below the floor count as the floor, which only raises the bound. */
static double add_client(struct check_copies *copies, int64_t size, const struct node_value *values,
                         uint32_t count, double floor, double factor)
{
    copies->bids = memory_reserve(copies->bids, &copies->reserved_bids,
                                  copies->bid_count + count + 1, sizeof *copies->bids);
    copies->clients[copies->client_count++] =
        (struct client){copies->bid_count, copies->bid_count, 0, 0};
    for (uint32_t k = 0; k < count; k++)
        add_bid(copies, size, values[k].node, factor * (values[k].value - floor));
    return factor * floor;
}

/* Returns the askers' floors, per GB. */
static double load_item(struct check_copies *copies, const struct instance_item *item)
{
    const struct instance *instance = copies->instance;
    const struct node_value *askers = instance->demands + copies->content->askers.first;
    double floors = 0;
    copies->site_count = copies->client_count = 0;
    copies->bid_count = 0;
    copies->least = 0;
    copies->most = INT64_MAX;
    for (uint32_t k = 0; k < copies->content->askers.count; k++) {
        const struct instance_node *node = &instance->nodes[askers[k].node];
        double factor = item->weight * askers[k].value;
        floors += add_client(copies, item->size, instance->reaches + node->neighbors.first,
                             node->neighbors.count, node->far_reach, factor);
        add_bid(copies, item->size, askers[k].node, factor * (1 - node->far_reach));
    }
    add_client(copies, item->size, instance->utilities + item->utilities.first,
               item->utilities.count, item->other_utility, INSTANCE_GB / (double)item->size);
    return floors;
}

/* Lowers a grant as far as the client's next bid, unless a site would start to profit. */
static bool lower_grant(struct check_copies *copies, struct client *client)
{
    double drop = client->granted, next = 0;
    for (const struct bid *bid = copies->bids + client->first; bid < copies->bids + client->end;
         bid++) {
        if (bid->gain < client->granted)
            next = bid->gain > next ? bid->gain : next;
        else if (-copies->sites[bid->site].takings < drop)
            drop = -copies->sites[bid->site].takings;
    }
    bool unhindered = drop >= client->granted - next;
    drop = unhindered ? client->granted - next : drop;
    for (const struct bid *bid = copies->bids + client->first; bid < copies->bids + client->end;
         bid++)
        copies->sites[bid->site].takings += bid->gain >= client->granted ? drop : 0;
    client->granted = unhindered ? next : fmax(0, client->granted - drop);
    return unhindered && next > 0;
}

static void lower_grants(struct check_copies *copies)
{
    for (uint32_t c = 0; c < copies->client_count; c++)
        copies->clients[c].slope = copies->clients[c].granted > 0;
    for (bool falling = true; falling;) {
        falling = false;
        for (struct client *client = copies->clients;
             client < copies->clients + copies->client_count; client++) {
            client->slope = client->slope > 0 && lower_grant(copies, client);
            falling |= client->slope > 0;
        }
    }
}

static int compare_falling(const void *left, const void *right)
{
    double a = *(const double *)left, b = *(const double *)right;
    return (a < b) - (a > b);
}

/* Opens the sites that take most, and returns what they take. Breaking even counts as open. */
static double open_sites(struct check_copies *copies)
{
    uint32_t count = 0, limit = copies->content->rules.max_copies;
    double best = -copies->cheapest, sum = 0;
    for (const struct site *site = copies->sites; site < copies->sites + copies->site_count;
         site++) {
        best = site->takings > best ? site->takings : best;
        if (site->takings > 0)
            copies->ranking[count++] = site->takings;
    }
    if (count > limit)
        qsort(copies->ranking, count, sizeof *copies->ranking, compare_falling);
    for (uint32_t k = 0; k < count && k < limit; k++)
        sum += copies->ranking[k];
    double least = count > limit ? copies->ranking[limit - 1] : fmin(best, 0);
    for (struct site *site = copies->sites; site < copies->sites + copies->site_count; site++) {
        site->open = limit > 0 && site->takings >= least - 1e-12 * site->rent;
        limit -= site->open;
    }
    return count ? sum : best;
}

/* The bound of the present grants. */
static double evaluate(struct check_copies *copies)
{
    double granted = 0;
    for (struct site *site = copies->sites; site < copies->sites + copies->site_count; site++)
        site->takings = -site->rent;
    for (const struct client *client = copies->clients;
         client < copies->clients + copies->client_count; client++) {
        granted += client->granted;
        for (size_t k = client->first; k < client->end; k++) {
            double beyond = copies->bids[k].gain - client->granted;
            copies->sites[copies->bids[k].site].takings += beyond > 0 ? beyond : 0;
        }
    }
    return granted + open_sites(copies);
}

/* Sets the clients' slopes, and returns what the open sites that serve anyone really earn. */
static double try_open_sites(struct check_copies *copies)
{
    double earned = 0, rent = 0;
    for (uint32_t site = 0; site < copies->site_count; site++)
        copies->ranking[site] = 0;
    for (struct client *client = copies->clients; client < copies->clients + copies->client_count;
         client++) {
        struct bid best = {0, 0};
        client->slope = 1;
        for (size_t k = client->first; k < client->end; k++) {
            struct bid bid = copies->bids[k];
            if (!copies->sites[bid.site].open)
                continue;
            client->slope -= bid.gain > client->granted;
            best = bid.gain > best.gain ? bid : best;
        }
        client->slope = client->granted <= 0 && client->slope > 0 ? 0 : client->slope;
        earned += best.gain;
        if (best.gain > 0)
            copies->ranking[best.site] = copies->sites[best.site].rent;
    }
    for (uint32_t site = 0; site < copies->site_count; site++)
        rent += copies->ranking[site];
    return earned - (earned > 0 ? rent : copies->cheapest);
}

static bool step_grants(struct check_copies *copies, double fall)
{
    double norm = 0;
    for (uint32_t c = 0; c < copies->client_count; c++)
        norm += copies->clients[c].slope * copies->clients[c].slope;
    for (uint32_t c = 0; norm > 0 && c < copies->client_count; c++) {
        double granted = copies->clients[c].granted - fall / norm * copies->clients[c].slope;
        copies->clients[c].granted = granted > 0 ? granted : 0;
    }
    return norm > 0;
}

static double minimise(struct check_copies *copies, double floors)
{
    double bound = INFINITY, known = -INFINITY, boldness = 1.5;
    unsigned idle = 0,
             steps = STEPS + (copies->client_count < 3 * STEPS ? copies->client_count : 3 * STEPS);
    lower_grants(copies);
    for (unsigned step = 0; step < steps; step++) {
        double value = evaluate(copies), earned = try_open_sites(copies);
        idle = value < bound ? 0 : idle + 1;
        boldness *= idle && idle % 5 == 0 ? 0.6 : 1;
        bound = value < bound ? value : bound;
        known = earned > known ? earned : known;
        if (bound - known <= CLOSE_ENOUGH * (floors + fabs(bound) + copies->cheapest) ||
            !step_grants(copies, boldness * (value - known)))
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
