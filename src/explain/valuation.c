/*
 * Choosing an item's copies is a facility location problem. Each item gets its best single node,
 * largest item first; then copies are added, moved and dropped for as long as that pays.
 */
#include "explain/valuation.h"

#include <math.h>

#include "base/memory.h"
#include "solver/instance.h"

/* Nodes and links looked at for extra copies: some tenths of a second. */
#define MOST_STEPS 100000000
#define NO_NODE UINT32_MAX

struct asker {
    double rate, far_reach;
    size_t first_link, end_link; /* the nodes that it lists, and itself */
    double reach;                /* to the nearest marked node */
};

/* What the content takes of a node. */
struct site {
    int64_t bytes;
    uint32_t items;
    bool marked;  /* holds the item at hand */
    double alone; /* the requests that it saves as an only copy */
    double extra; /* those that it saves beside the marked nodes */
};

struct appraiser {
    const struct content_view *view;
    struct site *sites;
    struct asker *askers;
    struct node_value *links;
    size_t asker_count, link_count, reserved_links, steps;
};

struct offer {
    uint32_t node;
    double gain;
};

static void add_asker(struct appraiser *appraiser, uint32_t node)
{
    const struct content_view *view = appraiser->view;
    const struct id_map *neighbors = node_neighbors(view->nodes[node].node);
    size_t first = appraiser->link_count;
    appraiser->links = memory_reserve(appraiser->links, &appraiser->reserved_links,
                                      first + neighbors->count + 1, sizeof *appraiser->links);
    appraiser->links[appraiser->link_count++] = (struct node_value){node, 1};
    for (size_t i = 0; i < neighbors->count; i++) {
        uint32_t other = content_view_find_node(view, neighbors->entries[i].id);
        if (other != view->node_count && other != node)
            appraiser->links[appraiser->link_count++] =
                (struct node_value){other, neighbors->entries[i].value};
    }
    appraiser->askers[appraiser->asker_count++] = (struct asker){
        view->nodes[node].demand, neighbors->others, first, appraiser->link_count, 0};
}

static void begin(struct appraiser *appraiser, struct valuation *valuation,
                  const struct content_view *view)
{
    uint32_t count = view->content->items->count;
    *valuation = (struct valuation){.items = memory_allocate(count, sizeof *valuation->items),
                                    .item_count = count,
                                    .packed = true};
    *appraiser = (struct appraiser){
        .view = view,
        .sites = memory_allocate(view->node_count, sizeof *appraiser->sites),
        .askers = memory_allocate(view->node_count, sizeof *appraiser->askers),
    };
    for (uint32_t node = 0; node < view->node_count; node++)
        if (view->nodes[node].demand > 0)
            add_asker(appraiser, node);
}

static void mark(struct appraiser *appraiser, const struct valuation_item *copies, bool marked)
{
    for (size_t i = 0; i < copies->count; i++)
        appraiser->sites[copies->nodes[i]].marked = marked;
}

/* Sets each asker's reach to the `count` marked nodes, and returns the requests that they save. */
static double serve(struct appraiser *appraiser, size_t count)
{
    double saved = 0;
    for (size_t i = 0; i < appraiser->asker_count; i++) {
        struct asker *asker = &appraiser->askers[i];
        size_t listed = 0;
        asker->reach = 0;
        for (size_t at = asker->first_link; at < asker->end_link; at++) {
            if (appraiser->sites[appraiser->links[at].node].marked) {
                asker->reach = fmax(asker->reach, appraiser->links[at].value);
                listed++;
            }
        }
        if (listed < count)
            asker->reach = fmax(asker->reach, asker->far_reach);
        saved += asker->rate * asker->reach;
    }
    return saved;
}

/* Sets each site's `extra`, given `count` marked nodes. */
static void weigh_sites(struct appraiser *appraiser, size_t count)
{
    serve(appraiser, count);
    double everywhere = 0;
    for (uint32_t node = 0; node < appraiser->view->node_count; node++)
        appraiser->sites[node].extra = 0;
    for (size_t i = 0; i < appraiser->asker_count; i++) {
        const struct asker *asker = &appraiser->askers[i];
        double far = asker->rate * fmax(0, asker->far_reach - asker->reach);
        everywhere += far;
        for (size_t at = asker->first_link; at < asker->end_link; at++)
            appraiser->sites[appraiser->links[at].node].extra +=
                asker->rate * fmax(0, appraiser->links[at].value - asker->reach) - far;
    }
    for (uint32_t node = 0; node < appraiser->view->node_count; node++)
        appraiser->sites[node].extra += everywhere;
    appraiser->steps += appraiser->link_count + appraiser->view->node_count;
}

static double stated_on(const struct content_view *view, const struct item *item, uint32_t node)
{
    return id_map_get(&item->utility, view->nodes[node].node->id);
}

static double best_stated(const struct content_view *view, const struct item *item,
                          const struct valuation_item *copies)
{
    double best = 0;
    for (size_t i = 0; i < copies->count; i++)
        best = fmax(best, stated_on(view, item, copies->nodes[i]));
    return best;
}

static double gigabytes(const struct item *item)
{
    return (double)item->size / INSTANCE_GB;
}

/* What one more copy earns, which saves `saved` requests and must beat the utility `stated`. */
static double added_value(const struct content_view *view, const struct item *item, uint32_t node,
                          double saved, double stated)
{
    return fmax(0, stated_on(view, item, node) - stated) + gigabytes(item) * item->weight * saved;
}

static bool has_room(const struct appraiser *appraiser, const struct item *item, uint32_t node)
{
    const struct site *site = &appraiser->sites[node];
    return !site->marked && site->items < appraiser->view->content->max_per_node &&
           site->bytes <= appraiser->view->nodes[node].room - item->size;
}

static void list_copy(struct valuation_item *copies, uint32_t node)
{
    copies->nodes =
        memory_reserve(copies->nodes, &copies->reserved, copies->count + 1, sizeof *copies->nodes);
    copies->nodes[copies->count++] = node;
}

static void occupy(struct appraiser *appraiser, const struct item *item, uint32_t node, bool held)
{
    struct site *site = &appraiser->sites[node];
    site->bytes += held ? item->size : -item->size;
    site->items = held ? site->items + 1 : site->items - 1;
    site->marked = held;
}

static void place_first_copy(struct appraiser *appraiser, struct valuation *valuation,
                             uint32_t index)
{
    const struct content_view *view = appraiser->view;
    const struct item *item = &view->content->items->items[index];
    struct offer best = {NO_NODE, -INFINITY};
    struct offer crowded = best; /* the best if the content's other items took no room */
    for (uint32_t node = 0; node < view->node_count; node++) {
        if (view->nodes[node].room < item->size)
            continue;
        double value = added_value(view, item, node, appraiser->sites[node].alone, 0);
        struct offer offer = {node, value - gigabytes(item) * view->nodes[node].price};
        valuation->can_earn |= value > 0;
        if (offer.gain > crowded.gain)
            crowded = offer;
        if (offer.gain > best.gain && has_room(appraiser, item, node))
            best = offer;
    }
    if (best.node == NO_NODE) {
        valuation->packed = false;
        list_copy(&valuation->items[index], crowded.node);
        return;
    }
    list_copy(&valuation->items[index], best.node);
    occupy(appraiser, item, best.node, true);
    appraiser->sites[best.node].marked = false;
}

/* Adds the best copy if it pays, or if there is no other. Returns its node, or NO_NODE. */
static uint32_t add_best_copy(struct appraiser *appraiser, const struct item *item,
                              struct valuation_item *copies)
{
    const struct content_view *view = appraiser->view;
    weigh_sites(appraiser, copies->count);
    double stated = best_stated(view, item, copies);
    struct offer best = {NO_NODE, copies->count ? 0 : -INFINITY};
    for (uint32_t node = 0; node < view->node_count; node++) {
        if (!has_room(appraiser, item, node))
            continue;
        double gain = added_value(view, item, node, appraiser->sites[node].extra, stated) -
                      gigabytes(item) * view->nodes[node].price;
        if (gain > best.gain)
            best = (struct offer){node, gain};
    }
    if (best.node != NO_NODE) {
        list_copy(copies, best.node);
        occupy(appraiser, item, best.node, true);
    }
    return best.node;
}

/* Takes each copy away, and puts it back where it pays most. True if any did not return. */
static bool move_copies(struct appraiser *appraiser, const struct item *item,
                        struct valuation_item *copies)
{
    bool changed = false;
    for (size_t at = copies->count; at-- > 0 && appraiser->steps < MOST_STEPS;) {
        uint32_t node = copies->nodes[at];
        copies->nodes[at] = copies->nodes[--copies->count];
        occupy(appraiser, item, node, false);
        changed |= add_best_copy(appraiser, item, copies) != node;
    }
    return changed;
}

static void improve_copies(struct appraiser *appraiser, const struct item *item,
                           struct valuation_item *copies)
{
    enum {
        MOST_PASSES = 4
    };
    mark(appraiser, copies, true);
    for (int pass = 0; pass < MOST_PASSES; pass++) {
        bool grows = true;
        while (grows && copies->count < appraiser->view->content->max_copies &&
               appraiser->steps < MOST_STEPS)
            grows = add_best_copy(appraiser, item, copies) != NO_NODE;
        if (copies->count == 1 || !move_copies(appraiser, item, copies))
            break;
    }
    mark(appraiser, copies, false);
}

/* Adds up the chosen copies by the model's formula. */
static void finish(struct appraiser *appraiser, struct valuation *valuation)
{
    const struct content_view *view = appraiser->view;
    for (uint32_t index = 0; index < valuation->item_count; index++) {
        const struct item *item = &view->content->items->items[index];
        const struct valuation_item *copies = &valuation->items[index];
        mark(appraiser, copies, true);
        valuation->earns += best_stated(view, item, copies) +
                            gigabytes(item) * item->weight * serve(appraiser, copies->count);
        mark(appraiser, copies, false);
        for (size_t i = 0; i < copies->count; i++)
            valuation->costs += gigabytes(item) * view->nodes[copies->nodes[i]].price;
        valuation->copies += copies->count;
    }
    valuation->can_earn |= valuation->earns > 0;
    free(appraiser->sites);
    free(appraiser->askers);
    free(appraiser->links);
}

void valuation_planned(struct valuation *valuation, const struct content_view *view)
{
    struct appraiser appraiser;
    begin(&appraiser, valuation, view);
    for (uint32_t item = 0; item < valuation->item_count; item++)
        for (size_t at = view->first_holder[item]; at < view->first_holder[item + 1]; at++)
            if (view->holders[at].planned)
                list_copy(&valuation->items[item], view->holders[at].node);
    finish(&appraiser, valuation);
}

static int compare_sizes(const void *left, const void *right, void *context)
{
    const struct item *items = context;
    uint32_t first = *(const uint32_t *)left;
    uint32_t second = *(const uint32_t *)right;
    if (items[first].size != items[second].size)
        return items[first].size > items[second].size ? -1 : 1;
    return (first > second) - (first < second);
}

void valuation_best(struct valuation *valuation, const struct content_view *view)
{
    const struct item_list *list = view->content->items;
    struct appraiser appraiser;
    begin(&appraiser, valuation, view);
    weigh_sites(&appraiser, 0);
    for (uint32_t node = 0; node < view->node_count; node++)
        appraiser.sites[node].alone = appraiser.sites[node].extra;
    uint32_t *order = memory_copy(list->by_id, list->count, sizeof *order);
    qsort_r(order, list->count, sizeof *order, compare_sizes, list->items);
    for (uint32_t i = 0; i < list->count; i++)
        place_first_copy(&appraiser, valuation, order[i]);
    for (uint32_t i = 0; valuation->packed && i < list->count; i++)
        improve_copies(&appraiser, &list->items[order[i]], &valuation->items[order[i]]);
    free(order);
    finish(&appraiser, valuation);
}

void valuation_clear(struct valuation *valuation)
{
    for (uint32_t i = 0; i < valuation->item_count; i++)
        free(valuation->items[i].nodes);
    free(valuation->items);
}
