/*
 * Takes the most requested contents, until they would fill the zone several times. The first of
 * them are *pooled*: every node has a rate. The demand for each of the rest is all given to the
 * nodes that asked for it. A quiet node adds what is popular by its own standard.
 */
#include "planner/forecast_rates.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "planner/item_weights.h"
#include "solver/ranking.h"

/* The contents that are taken would fill the zone this many times. */
#define FILLINGS 3
enum {
    FREE_RATES = 20000,    /* so few are all taken, room or not */
    POOLED_RATES = 131072, /* in the zone */
    FEWEST_POOLED = 256    /* contents */
};

struct chosen_content {
    const struct content *content;
    uint32_t index; /* in the forecast */
    bool is_pooled;
    double per_byte;  /* requests */
    double own_scale; /* of nodes' own parts, if it is not pooled */
};

/* By the forecast's index of a content. */
struct content_slot {
    double own; /* bytes an hour: all nodes' own parts while choosing, and then one node's */
    bool is_seen;
};

struct forecast_rates {
    const struct state *state;
    const struct zone_forecast *forecast;
    struct chosen_content *chosen;
    size_t count;
    struct content_slot *slots;
    struct forecast_rate *own;   /* room for one node's */
    struct content_rate *listed; /* likewise */
};

static double count_requests(const struct forecast *numbers, struct forecast_rate given)
{
    return given.rate / forecast_get_total(numbers, given.content).request_bytes;
}

/* Returns its size, or 0 if the catalogue lacks it or it was chosen before. */
static double choose(struct forecast_rates *rates, uint32_t index, bool is_pooled)
{
    if (rates->slots[index].is_seen)
        return 0;
    rates->slots[index].is_seen = true;
    const struct content *content = state_content(rates->state, rates->forecast->contents[index]);
    if (!content)
        return 0;
    rates->chosen[rates->count++] = (struct chosen_content){
        content, index, is_pooled, 1 / item_weights_sum_bytes(rates->forecast, content), 1};
    return item_list_sum_sizes(content->items);
}

/* Returns the share of the zone's requests that the best content left out has. */
static double choose_popular(struct forecast_rates *rates, const struct zone *zone)
{
    const struct forecast *numbers = rates->forecast->numbers;
    uint32_t count = forecast_count_contents(numbers), next = 0;
    struct ranked *order = memory_allocate(count, sizeof *order);
    double room = 0, requests = 0, nodes = forecast_count_nodes(numbers);
    for (struct tree_cursor at = tree_first(&zone->nodes); at.key; tree_next(&at))
        room += FILLINGS * (double)((const struct node *)at.value)->capacity;
    for (uint32_t index = 0; index < count; index++) {
        struct forecast_total total = forecast_get_total(numbers, index);
        order[index] = (struct ranked){total.rate / total.request_bytes, index};
        requests += order[index].score;
    }
    ranking_sort(order, count);
    for (; next < count && (room > 0 || (double)rates->count * nodes < FREE_RATES); next++)
        room -= choose(rates, order[next].index,
                       rates->count < FEWEST_POOLED || (double)rates->count * nodes < POOLED_RATES);
    double least = next < count ? order[next].score / requests : 0;
    free(order);
    return least;
}

static void choose_local(struct forecast_rates *rates, double least_share)
{
    const struct forecast *numbers = rates->forecast->numbers;
    uint32_t nodes = forecast_count_nodes(numbers);
    for (uint32_t node = 0; node < nodes; node++) {
        uint32_t count = forecast_list_own_rates(numbers, node, rates->own);
        double least = least_share * nodes * forecast_get_volume(numbers, node);
        for (const struct forecast_rate *own = rates->own; own < rates->own + count; own++) {
            rates->slots[own->content].own += own->rate;
            if (!rates->slots[own->content].is_seen && count_requests(numbers, *own) > least)
                choose(rates, own->content, false);
        }
    }
}

static int compare_chosen(const void *left, const void *right)
{
    const struct chosen_content *first = left, *second = right;
    return strcmp(first->content->id, second->content->id);
}

struct forecast_rates *forecast_rates_create(const struct state *state, const struct zone *zone,
                                             const struct zone_forecast *forecast)
{
    size_t count = forecast_count_contents(forecast->numbers);
    struct forecast_rates *rates = memory_allocate(1, sizeof *rates);
    *rates = (struct forecast_rates){
        .state = state,
        .forecast = forecast,
        .chosen = memory_resize(NULL, count, sizeof *rates->chosen),
        .slots = memory_allocate(count, sizeof *rates->slots),
        .own = memory_resize(NULL, FORECAST_NODE_CONTENTS, sizeof *rates->own),
        .listed = memory_resize(NULL, count, sizeof *rates->listed)};
    choose_local(rates, choose_popular(rates, zone));
    qsort(rates->chosen, rates->count, sizeof *rates->chosen, compare_chosen);
    for (struct chosen_content *at = rates->chosen; at < rates->chosen + rates->count; at++) {
        double own = rates->slots[at->index].own;
        if (!at->is_pooled && own > 0)
            at->own_scale = forecast_get_total(forecast->numbers, at->index).rate / own;
        rates->slots[at->index].own = 0;
    }
    return rates;
}

void forecast_rates_free(struct forecast_rates *rates)
{
    if (!rates)
        return;
    free(rates->chosen);
    free(rates->slots);
    free(rates->own);
    free(rates->listed);
    free(rates);
}

const struct content_rate *forecast_rates_list(struct forecast_rates *rates, const char *node,
                                               size_t *count)
{
    const struct forecast *numbers = rates->forecast->numbers;
    uint32_t index = forecast_find_node(numbers, zone_forecast_make_key(node));
    *count = 0;
    if (index == FORECAST_ABSENT)
        return rates->listed;
    for (uint32_t k = forecast_list_own_rates(numbers, index, rates->own); k-- > 0;)
        rates->slots[rates->own[k].content].own = rates->own[k].rate;
    for (const struct chosen_content *at = rates->chosen; at < rates->chosen + rates->count; at++) {
        double bytes = at->own_scale * rates->slots[at->index].own +
                       (at->is_pooled ? forecast_get_pooled_rate(numbers, index, at->index) : 0);
        rates->slots[at->index].own = 0;
        if (bytes > 0)
            rates->listed[(*count)++] = (struct content_rate){at->content, bytes * at->per_byte};
    }
    return rates->listed;
}
