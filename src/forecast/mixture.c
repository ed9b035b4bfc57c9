/*
 * Poisson regression with weights that are not negative, by online expectation-maximisation. Each
 * request is credited to the predictors in proportion to what they foresaw of it. A predictor's
 * weight is its credit over what it foresaw in all, so the forecast comes out neither high nor low.
 *
 * Weights belong to a class of contents, by count and trend: one request last week means less than
 * a tenth of ten, and a rise may or may not last. Each node has a factor on them. Where evidence is
 * thin, a class follows its trend's weights, and a trend those of the zone.
 */
#include "forecast/mixture.h"

#include <math.h>

#include "base/memory.h"

/* Evidence fades with this half-life, in hours. */
#define MEMORY 240
/* The requests that a weight's prior counts for: a class's or trend's, and a node's. */
#define CLASS_PRIOR 30
#define NODE_PRIOR 30
/*
 * After one renewal a prior also counts for this share of the evidence, so that one surprise does
 * not undo it. That falls with the cube of the renewals.
 */
#define FIRST_CAUTION 0.5
/* Before any evidence: the weight of a node's own counts, and the requests at which it has half. */
#define OWN_SHARE 0.8
#define THIN_REQUESTS 10
/* The horizon: a share of the typical half-life, within bounds in hours. */
#define HORIZON_SHARE 0.3
#define SHORTEST_HORIZON 24
#define LONGEST_HORIZON 336
/* Of any weight or share, so that no product overflows. */
#define MOST_WEIGHT 1e3F

struct lesson {
    struct forecast *forecast;
    struct predictor_evidence classes[PREDICTOR_KINDS][CLASSES];
    struct predictor_evidence (*nodes)[PREDICTOR_KINDS];
    struct by_half_life pooled; /* all that the pooled predictors foresee, with class weights */
    struct by_half_life pooled_demand; /* the nodes' requests, times their factors */
    uint32_t node;
    float node_requests;
    double requests;
};

/* A trend is the ratio of a content's share at one half-life to that at a longer one. */
static const float hourly_steps[HOURLY_TRENDS - 1] = {0.3F, 3};
static const float daily_steps[DAILY_TRENDS - 1] = {0.5F, 1.2F, 2.5F};
static const float weekly_steps[WEEKLY_TRENDS - 1] = {0.7F, 0.87F, 1.15F, 1.5F, 2.8F};
static const float request_steps[COUNT_CLASSES - 1] = {0.7F, 1.4F, 2.8F, 5.6F, 11,
                                                       22,   45,   300,  3000};

static inline uint32_t count_steps(float part, float whole, const float *steps, size_t count)
{
    uint32_t passed = 0;
    for (size_t k = 0; k < count; k++)
        passed += part > steps[k] * whole;
    return passed;
}

static uint32_t classify(const struct by_half_life *shares, float requests)
{
    const float *at = shares->at;
    uint32_t count = count_steps(requests, 1, request_steps, ARRAY_LENGTH(request_steps));
    uint32_t hours = count_steps(at[HALF_LIFE_HOUR], at[HALF_LIFE_DAY], hourly_steps,
                                 ARRAY_LENGTH(hourly_steps));
    uint32_t days =
        count_steps(at[HALF_LIFE_DAY], at[HALF_LIFE_WEEK], daily_steps, ARRAY_LENGTH(daily_steps));
    uint32_t weeks = count_steps(at[HALF_LIFE_WEEK], at[HALF_LIFE_MONTHS], weekly_steps,
                                 ARRAY_LENGTH(weekly_steps));
    return count * TREND_CLASSES + (hours * DAILY_TRENDS + days) * WEEKLY_TRENDS + weeks;
}

/* Returns the entry's class. */
static uint32_t find_own_shares(const struct forecast *forecast, const struct node_row *node,
                                const struct node_entry *entry, struct by_half_life *shares)
{
    float per_byte = 1 / forecast->contents[entry->content].request_bytes;
    for (int h = 0; h < HALF_LIVES; h++) {
        float share = entry->bytes.at[h] * per_byte * node->per_request.at[h];
        shares->at[h] = share < MOST_WEIGHT ? share : MOST_WEIGHT;
    }
    return classify(shares, entry->bytes.at[HALF_LIFE_MONTHS] * per_byte);
}

static struct by_half_life multiply(const struct by_half_life *left,
                                    const struct by_half_life *right)
{
    struct by_half_life product = *left;
    counts_scale(&product, right);
    return product;
}

static struct by_half_life weigh(const struct forecast *forecast, const struct node_row *node,
                                 enum predictor_kind kind, uint32_t class_index,
                                 const struct by_half_life *shares)
{
    struct by_half_life weights =
        multiply(&forecast->weights[kind][class_index], &node->factors[kind]);
    return multiply(&weights, shares);
}

struct by_half_life mixture_predict_own(const struct forecast *forecast,
                                        const struct node_row *node, const struct node_entry *entry)
{
    struct by_half_life shares;
    uint32_t class_index = find_own_shares(forecast, node, entry, &shares);
    return weigh(forecast, node, PREDICTOR_OWN, class_index, &shares);
}

struct by_half_life mixture_predict_pooled(const struct forecast *forecast,
                                           const struct node_row *node,
                                           const struct content_row *content)
{
    return weigh(forecast, node, PREDICTOR_POOLED, content->class_index, &content->shares);
}

/* Deriving. */

static void add_evidence(struct predictor_evidence *sum, const struct predictor_evidence *more)
{
    counts_add(&sum->credited, &more->credited, 1);
    counts_add(&sum->foreseen, &more->foreseen, 1);
}

static struct by_half_life estimate(const struct predictor_evidence *evidence,
                                    const struct by_half_life *prior, double requests,
                                    double caution)
{
    struct by_half_life weights;
    for (int h = 0; h < HALF_LIVES; h++) {
        double foreseen = evidence->foreseen.at[h], strength = requests + caution * foreseen;
        weights.at[h] =
            (float)fmin(MOST_WEIGHT, (evidence->credited.at[h] + strength * prior->at[h]) /
                                         (foreseen + strength));
    }
    return weights;
}

static double find_caution(const struct forecast *forecast)
{
    return FIRST_CAUTION / pow(fmax(1, forecast->lessons), 3);
}

static struct by_half_life repeat(double value)
{
    struct by_half_life values;
    for (int h = 0; h < HALF_LIVES; h++)
        values.at[h] = (float)value;
    return values;
}

static void derive_weights(struct forecast *forecast, enum predictor_kind kind)
{
    struct predictor_evidence all = {0}, trends[TREND_CLASSES] = {0};
    for (uint32_t class_index = 0; class_index < CLASSES; class_index++) {
        add_evidence(&all, &forecast->evidence[kind][class_index]);
        add_evidence(&trends[class_index % TREND_CLASSES], &forecast->evidence[kind][class_index]);
    }
    double caution = find_caution(forecast);
    struct by_half_life even =
        repeat((kind == PREDICTOR_OWN ? OWN_SHARE : 1 - OWN_SHARE) / HALF_LIVES);
    struct by_half_life zone = estimate(&all, &even, CLASS_PRIOR, caution);
    for (uint32_t class_index = 0; class_index < CLASSES; class_index++) {
        struct by_half_life trend =
            estimate(&trends[class_index % TREND_CLASSES], &zone, CLASS_PRIOR, caution);
        forecast->weights[kind][class_index] =
            estimate(&forecast->evidence[kind][class_index], &trend, CLASS_PRIOR, caution);
    }
}

/* The factor that a node has before any evidence: with few requests it leans on its zone. */
static double find_leaning(const struct node_row *node, enum predictor_kind kind)
{
    double requests = node->requests.at[HALF_LIFE_MONTHS];
    double trust = requests / (requests + THIN_REQUESTS);
    return kind == PREDICTOR_OWN ? trust : (1 - OWN_SHARE * trust) / (1 - OWN_SHARE);
}

static void derive_factors(const struct forecast *forecast, struct node_row *node)
{
    for (int kind = 0; kind < PREDICTOR_KINDS; kind++) {
        struct by_half_life prior = repeat(find_leaning(node, kind));
        node->factors[kind] =
            estimate(&node->evidence[kind], &prior, NODE_PRIOR, find_caution(forecast));
    }
}

/* Sets each content's rate, and returns the zone's by half-life. */
static struct by_half_life derive_rates(struct forecast *forecast)
{
    struct by_half_life total = {0};
    struct node_row zone = {0};
    for (uint32_t node = 0; node < forecast->node_count; node++)
        counts_add(&zone.factors[PREDICTOR_POOLED],
                   &forecast->nodes[node].factors[PREDICTOR_POOLED],
                   (float)forecast->nodes[node].volume);
    for (uint32_t index = 0; index < forecast->content_count; index++) {
        struct content_row *content = &forecast->contents[index];
        content->class_index = classify(&content->shares, content->requests);
        struct by_half_life rates = mixture_predict_pooled(forecast, &zone, content);
        content->rate = counts_sum(&rates);
        counts_add(&total, &rates, 1);
    }
    for (const struct node_row *node = forecast->nodes;
         node < forecast->nodes + forecast->node_count; node++) {
        for (uint32_t k = 0; k < node->entry_count; k++) {
            struct by_half_life shares = mixture_predict_own(forecast, node, &node->entries[k]);
            forecast->contents[node->entries[k].content].rate +=
                counts_sum(&shares) * (float)node->volume;
            counts_add(&total, &shares, (float)node->volume);
        }
    }
    return total;
}

/* The half-lives that predict best show how fast demand changes. This is their geometric mean. */
static double find_horizon(const struct by_half_life *rates)
{
    double logarithm = 0, sum = counts_sum(rates);
    for (int h = 0; sum > 0 && h < HALF_LIVES; h++)
        logarithm += rates->at[h] / sum * log(counts_get_half_life(h) / SECONDS_PER_HOUR);
    return fmax(SHORTEST_HORIZON, fmin(LONGEST_HORIZON, HORIZON_SHARE * exp(logarithm)));
}

void mixture_derive(struct forecast *forecast)
{
    for (int kind = 0; kind < PREDICTOR_KINDS; kind++)
        derive_weights(forecast, kind);
    for (uint32_t node = 0; node < forecast->node_count; node++)
        derive_factors(forecast, &forecast->nodes[node]);
    struct by_half_life rates = derive_rates(forecast);
    forecast->horizon = find_horizon(&rates);
}

/* Learning. */

struct lesson *mixture_begin_lesson(struct forecast *forecast)
{
    struct lesson *lesson = memory_allocate(1, sizeof *lesson);
    lesson->forecast = forecast;
    lesson->nodes = memory_allocate(forecast->node_count, sizeof *lesson->nodes);
    for (uint32_t index = 0; index < forecast->content_count; index++) {
        const struct content_row *content = &forecast->contents[index];
        struct by_half_life shares =
            multiply(&forecast->weights[PREDICTOR_POOLED][content->class_index], &content->shares);
        counts_add(&lesson->pooled, &shares, 1);
    }
    return lesson;
}

void mixture_open_node(struct lesson *lesson, uint32_t node, double requests)
{
    lesson->node = node;
    /* Nothing was forecast for a node that is new. */
    lesson->node_requests = lesson->forecast->nodes[node].volume > 0 ? (float)requests : 0;
    lesson->requests += lesson->node_requests;
    counts_add(&lesson->nodes[node][PREDICTOR_POOLED].foreseen, &lesson->pooled,
               lesson->node_requests);
    counts_add(&lesson->pooled_demand, &lesson->forecast->nodes[node].factors[PREDICTOR_POOLED],
               lesson->node_requests);
}

void mixture_observe(struct lesson *lesson, const struct node_entry *entry, float requests)
{
    if (lesson->node_requests == 0)
        return;
    const struct forecast *forecast = lesson->forecast;
    const struct node_row *node = &forecast->nodes[lesson->node];
    const struct content_row *content = &forecast->contents[entry->content];
    struct predictor_evidence *of_node = lesson->nodes[lesson->node];
    struct by_half_life shares;
    uint32_t classes[] = {find_own_shares(forecast, node, entry, &shares), content->class_index};
    struct by_half_life for_class = multiply(&shares, &node->factors[PREDICTOR_OWN]);
    struct by_half_life for_node =
        multiply(&shares, &forecast->weights[PREDICTOR_OWN][classes[PREDICTOR_OWN]]);
    counts_add(&lesson->classes[PREDICTOR_OWN][classes[PREDICTOR_OWN]].foreseen, &for_class,
               lesson->node_requests);
    counts_add(&of_node[PREDICTOR_OWN].foreseen, &for_node, lesson->node_requests);
    if (requests == 0)
        return;
    struct by_half_life parts[] = {multiply(&for_node, &node->factors[PREDICTOR_OWN]),
                                   mixture_predict_pooled(forecast, node, content)};
    float share = counts_sum(&parts[PREDICTOR_OWN]) + counts_sum(&parts[PREDICTOR_POOLED]);
    for (int kind = 0; share > 0 && kind < PREDICTOR_KINDS; kind++) {
        counts_add(&lesson->classes[kind][classes[kind]].credited, &parts[kind], requests / share);
        counts_add(&of_node[kind].credited, &parts[kind], requests / share);
    }
}

static void remember(struct predictor_evidence *kept, const struct predictor_evidence *fresh,
                     const struct by_half_life *decay)
{
    counts_scale(&kept->credited, decay);
    counts_scale(&kept->foreseen, decay);
    add_evidence(kept, fresh);
}

/* The classes already answer for an error that all nodes share, so that is taken out. */
static void teach_nodes(struct lesson *lesson, enum predictor_kind kind,
                        const struct by_half_life *decay)
{
    struct forecast *forecast = lesson->forecast;
    struct predictor_evidence all = {0};
    for (uint32_t node = 0; node < forecast->node_count; node++) {
        struct predictor_evidence own = lesson->nodes[node][kind];
        counts_scale(&own.foreseen, &forecast->nodes[node].factors[kind]);
        add_evidence(&all, &own);
    }
    struct by_half_life none = repeat(1), shared = estimate(&all, &none, 1e-9, 0);
    for (uint32_t node = 0; node < forecast->node_count; node++) {
        counts_scale(&lesson->nodes[node][kind].foreseen, &shared);
        remember(&forecast->nodes[node].evidence[kind], &lesson->nodes[node][kind], decay);
    }
}

void mixture_end_lesson(struct lesson *lesson, double seconds)
{
    struct forecast *forecast = lesson->forecast;
    for (uint32_t index = 0; index < forecast->content_count; index++) {
        const struct content_row *content = &forecast->contents[index];
        struct by_half_life foreseen = multiply(&content->shares, &lesson->pooled_demand);
        counts_add(&lesson->classes[PREDICTOR_POOLED][content->class_index].foreseen, &foreseen, 1);
    }
    struct by_half_life decay = repeat(exp2(-fmin(30, seconds / SECONDS_PER_HOUR / MEMORY)));
    for (int kind = 0; kind < PREDICTOR_KINDS; kind++) {
        teach_nodes(lesson, kind, &decay);
        for (uint32_t class_index = 0; class_index < CLASSES; class_index++)
            remember(&forecast->evidence[kind][class_index], &lesson->classes[kind][class_index],
                     &decay);
    }
    forecast->lessons += lesson->requests > 0;
    free(lesson->nodes);
    free(lesson);
}
