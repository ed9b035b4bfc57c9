/* Sums a zone's stated demand, and puts its forecast in the same unit. */
#include "explain/popularity.h"

#include "planner/item_weights.h"

static void add_rates(json_t *sums, const struct id_map *rates)
{
    for (const struct id_value *at = rates->entries; at < rates->entries + rates->count; at++) {
        json_t *sum = json_object_get(sums, at->id);
        if (sum)
            json_real_set(sum, json_real_value(sum) + at->value);
        else
            json_object_set_new_nocheck(sums, at->id, json_real(at->value));
    }
}

void popularity_build(struct popularity *popularity, const struct state *state, const char *zone)
{
    *popularity = (struct popularity){.state = state,
                                      .zone = state_zone(state, zone),
                                      .forecast = zone_forecast_find(state, zone),
                                      .sums = json_object()};
    for (struct tree_cursor at = tree_first(&popularity->zone->nodes); at.key; tree_next(&at))
        if (node_demand(at.value)->count)
            add_rates(popularity->sums, node_demand(at.value));
}

void popularity_clear(struct popularity *popularity)
{
    json_decref(popularity->sums);
    free(popularity->terms.terms);
}

static double sum_stated(struct popularity *popularity, const struct content *content)
{
    struct demand_terms *terms = &popularity->terms;
    double sums[DEMAND_ORIGINS] = {0};
    demand_list_terms(popularity->state, content, terms);
    for (size_t i = 0; i < terms->count; i++)
        sums[terms->terms[i].origin] +=
            terms->terms[i].factor *
            json_real_value(json_object_get(popularity->sums, terms->terms[i].id));
    if (sums[DEMAND_OWN] == 0 || sums[DEMAND_DEPENDENTS] == 0)
        return demand_combine(sums);

    /* The larger of those two counts, and which one that is may differ between nodes. */
    double total = 0;
    for (struct tree_cursor at = tree_first(&popularity->zone->nodes); at.key; tree_next(&at))
        total += demand_at_node(terms, at.value);
    return total;
}

struct demand_rates popularity_of_content(struct popularity *popularity,
                                          const struct content *content)
{
    const struct zone_forecast *forecast = popularity->forecast;
    return (struct demand_rates){.stated = sum_stated(popularity, content),
                                 .forecast =
                                     forecast ? item_weights_count_requests(forecast, content) : 0};
}

struct title_sums {
    struct popularity *popularity;
    struct demand_rates rates;
    double shares;
};

static void add_content(const struct content *content, void *context)
{
    struct title_sums *sums = context;
    struct demand_rates rates = popularity_of_content(sums->popularity, content);
    sums->rates.stated += rates.stated;
    sums->rates.forecast += rates.forecast;
    sums->shares += content->share;
}

struct demand_rates popularity_of_title(struct popularity *popularity, const char *title)
{
    struct title_sums sums = {.popularity = popularity};
    state_visit_title(popularity->state, title, add_content, &sums);
    return (struct demand_rates){demand_of_title(sums.rates.stated, sums.shares),
                                 demand_of_title(sums.rates.forecast, sums.shares)};
}
