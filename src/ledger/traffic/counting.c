/* Turns a batch of reports, or an update, into one step for each zone that it concerns. */
#include "ledger/traffic/counting.h"

#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "ledger/traffic/attribution.h"
#include "ledger/traffic/traffic_records.h"

/* Bytes of samples that may wait in a zone. More renew it early, as its clock may stand still. */
#define MOST_WAITING (4 << 20)
#define MOST_WAITING_PER_NODE (64 << 10)
/* Past this many pairs of a content and a zone, solving every zone is quicker than looking. */
#define MOST_SEARCHED 10000000

struct zoned_report {
    const char *zone;
    const struct traffic_report *report;
    struct report_mark mark;
};

struct counting {
    struct draft *draft;
    struct counting_settings settings;
    struct counting_outcome *outcome;
    double most_rate; /* requests an hour that one node's reports count for */
};

static int compare_numbers(double left, double right)
{
    return (left > right) - (left < right);
}

/* Equal reports of a node compare equal. */
static int compare_reports(const void *left, const void *right)
{
    const struct zoned_report *one = left, *other = right;
    int order = strcmp(one->zone, other->zone);
    order = order ? order : strcmp(one->report->node, other->report->node);
    order = order ? order : compare_numbers(one->report->end, other->report->end);
    return order ? order
                 : (one->mark.fingerprint > other->mark.fingerprint) -
                       (one->mark.fingerprint < other->mark.fingerprint);
}

/* For the caller to free. NULL on error. */
static struct zoned_report *sort_reports(const struct state *state,
                                         const struct traffic_batch *batch, struct error *error)
{
    struct zoned_report *sorted = memory_allocate(batch->count, sizeof *sorted);
    for (size_t i = 0; i < batch->count; i++) {
        const struct traffic_report *report = &batch->reports[i];
        const struct node *node = state_node(state, report->node);
        if (!node) {
            error_set(error, ERROR_INVALID, "there is no node \"%s\"; no report was taken",
                      report->node);
            error_in_key(error, "node");
            error_in_index(error, i);
            error_in_key(error, "reports");
            free(sorted);
            return NULL;
        }
        sorted[i] = (struct zoned_report){
            node->zone, report, {{report->start, report->end}, traffic_fingerprint(report)}};
    }
    qsort(sorted, batch->count, sizeof *sorted, compare_reports);
    return sorted;
}

static void note_attribution(struct counting_outcome *outcome, const struct attribution *done)
{
    if (done->unknown_count && !outcome->warnings)
        outcome->first_warning =
            memory_format("asked of node \"%s\" names content \"%s\", which does not exist",
                          done->first_unknown_node, done->first_unknown);
    else if (done->first_limited_node && !outcome->warnings)
        outcome->first_warning =
            memory_format("the traffic of node \"%s\" is above its part of the token's max_demand, "
                          "so only some of it counts as demand",
                          done->first_limited_node);
    outcome->warnings += done->unknown_count + done->limited_count;
    outcome->uncatalogued += done->uncatalogued_bytes;
}

/*
 * Only time after all the node's earlier reports counts, or many reports for the same time would
 * multiply its rate. Moves `reported_until` on.
 */
static double allow_requests(const struct counting *counting, const struct zone_traffic *traffic,
                             const struct traffic_report *report, double *reported_until)
{
    if (isinf(counting->most_rate))
        return INFINITY;
    const struct coverage *coverage = traffic ? tree_get(&traffic->coverages, report->node) : NULL;
    double start = fmax(report->start, fmax(*reported_until, coverage_find_end(coverage)));
    *reported_until = report->end;
    return counting->most_rate * fmax(0, report->end - start) / 3600;
}

static void add_reports(const struct counting *counting, const struct zone_traffic *traffic,
                        const struct zoned_report *reports, size_t count, struct traffic_step *step)
{
    struct attribution attribution = {.state = counting->draft->ledger->state};
    double reported_until = 0; /* by the present node, in this batch */
    for (const struct zoned_report *at = reports; at < reports + count; at++) {
        if (at > reports && strcmp(at[-1].report->node, at->report->node) != 0)
            reported_until = 0;
        if ((at > reports && compare_reports(at - 1, at) == 0) ||
            (traffic && coverage_has(tree_get(&traffic->coverages, at->report->node), &at->mark))) {
            counting->outcome->repeats++;
            counting->outcome->repeated_bytes += traffic_sum_asked(at->report);
        } else {
            attribution_add(&attribution, at->report, at->mark.fingerprint,
                            allow_requests(counting, traffic, at->report, &reported_until), step);
        }
    }
    attribution_finish(&attribution, step);
    note_attribution(counting->outcome, &attribution);
}

/* From the earliest start of its samples to their latest end. */
static struct time_span find_time(const struct traffic_step *step)
{
    struct time_span time = {INFINITY, 0};
    for (size_t i = 0; i < step->sample_count; i++) {
        time.start = fmin(time.start, step->samples[i].sample->start);
        time.end = fmax(time.end, step->samples[i].sample->end);
    }
    return time;
}

/* Utility is gigabytes an hour. */
static void add_prediction(const struct placement *placement, struct time_span time,
                           struct traffic_step *step)
{
    if (!placement || placement->utility <= 0 || time.start >= time.end)
        return;
    struct savings savings = savings_create(time.start, time.end);
    savings.bytes[SAVINGS_PREDICTED] =
        round(placement->utility * 1e9 * (time.end - time.start) / 3600);
    traffic_step_add_savings(step, &savings);
}

static bool waits_too_much(const struct zone *zone, const struct zone_traffic *traffic,
                           const struct traffic_step *step)
{
    size_t size = traffic ? traffic->waiting_size : 0;
    for (size_t i = 0; i < step->sample_count; i++)
        size += step->samples[i].sample->size;
    return size > MOST_WAITING + MOST_WAITING_PER_NODE * tree_count(&zone->nodes);
}

static void add_step(const struct counting *counting, const char *zone,
                     const struct traffic_step *step)
{
    if (!traffic_records_add_step(counting->draft, zone, step))
        return;
    if (!counting->outcome->renewals++)
        draft_own_state(counting->draft)->revision++;
    draft_mark_stale(counting->draft, zone);
}

/* A zone's first reports start its clock at their own start. */
static void count_zone(const struct counting *counting, const char *zone,
                       const struct zoned_report *reports, size_t count)
{
    const struct ledger *ledger = counting->draft->ledger;
    const struct zone_traffic *traffic = tree_get(&ledger->traffic, zone);
    struct traffic_step step = {0};
    add_reports(counting, traffic, reports, count, &step);
    struct time_span time = find_time(&step);
    double clock = traffic && traffic->clock > 0 ? traffic->clock : time.start;
    double interval = counting->settings.interval;
    bool has_samples = step.sample_count || (traffic && tree_count(&traffic->waiting));
    step.renews = floor(time.end / interval) > floor(clock / interval) ||
                  waits_too_much(state_zone(ledger->state, zone), traffic, &step) ||
                  (has_samples && counting->settings.renewal != COUNTING_RENEW_WHEN_DUE);
    add_prediction(tree_get(&ledger->placements, zone),
                   (struct time_span){fmax(clock, time.start), time.end}, &step);
    if (step.sample_count || step.renews)
        add_step(counting, zone, &step);
    traffic_step_clear(&step);
}

static void renew_waiting(const struct counting *counting)
{
    struct tree zones = tree_copy(&counting->draft->ledger->traffic);
    for (struct tree_cursor at = tree_first(&zones); at.key; tree_next(&at))
        if (tree_count(&((const struct zone_traffic *)at.value)->waiting))
            add_step(counting, at.key, &(struct traffic_step){.renews = true});
    tree_clear(&zones);
}

bool counting_apply(struct draft *draft, const struct traffic_batch *batch,
                    struct counting_settings settings, struct counting_outcome *outcome,
                    struct error *error)
{
    *outcome = (struct counting_outcome){0};
    const struct state *state = draft->ledger->state;
    if (!scope_check_traffic(settings.scope, state, batch, error))
        return false;
    struct counting counting = {draft, settings, outcome,
                                scope_share_demand(settings.scope, state)};
    struct zoned_report *reports = sort_reports(state, batch, error);
    if (!reports)
        return false;
    for (size_t first = 0, next = 0; first < batch->count; first = next) {
        while (next < batch->count && strcmp(reports[next].zone, reports[first].zone) == 0)
            next++;
        count_zone(&counting, reports[first].zone, reports + first, next - first);
    }
    free(reports);
    if (settings.renewal == COUNTING_RENEW_ALL)
        renew_waiting(&counting);
    return true;
}

/* Updates. */

/* The node takes its coverage along, so that its new zone knows a repeat too. */
static void move_node(struct draft *draft, const struct node *before, const struct node *after)
{
    const struct zone_traffic *traffic = tree_get(&draft->ledger->traffic, before->zone);
    const struct coverage *coverage = traffic ? tree_get(&traffic->coverages, before->id) : NULL;
    if (!coverage)
        return;
    struct traffic_step arrival = {0}, departure = {0};
    struct traffic_sample left = {
        .node = before->id, .start = traffic->clock, .end = traffic->clock, .has_left = true};
    tree_put(&arrival.arrivals, before->id, coverage);
    traffic_step_add_sample(&departure, packed_sample_create(&left), 0);
    const struct zone *zone = state_zone(draft->ledger->state, before->zone);
    departure.renews = zone && waits_too_much(zone, traffic, &departure);
    if (after)
        traffic_records_add_step(draft, after->zone, &arrival);
    traffic_records_add_step(draft, before->zone, &departure);
    traffic_step_clear(&arrival);
    traffic_step_clear(&departure);
}

static void review_nodes(struct draft *draft, const struct change *change)
{
    for (size_t i = 0; i < change->node_count; i++) {
        const struct node *before = change->nodes[i].before, *after = change->nodes[i].after;
        if (before && !(after && strcmp(before->zone, after->zone) == 0))
            move_node(draft, before, after);
    }
    for (struct tree_cursor at = tree_first(&change->dirty_zones); at.key; tree_next(&at))
        if (!state_zone(change->state, at.key) && tree_has(&draft->ledger->traffic, at.key))
            traffic_records_add_step(draft, at.key, &(struct traffic_step){.closes = true});
}

/* The changed contents and those that need them, as a set for the caller to clear. */
static struct tree list_affected(const struct change *change)
{
    struct tree ids = {0};
    for (size_t i = 0; i < change->content_count; i++) {
        const struct content_change *content = &change->contents[i];
        const char *id = content->after ? content->after->id : content->before->id;
        tree_put(&ids, id, NULL);
        struct tree dependents = state_find_dependents(change->state, id);
        for (struct tree_cursor at = tree_first(&dependents); at.key; tree_next(&at))
            tree_put(&ids, at.key, NULL);
        tree_clear(&dependents);
    }
    return ids;
}

static bool forecasts_any(const struct zone_forecast *forecast, const struct tree *ids)
{
    struct tree_cursor at = tree_first(ids);
    while (at.key && !zone_forecast_has_content(forecast, at.key))
        tree_next(&at);
    return at.key != NULL;
}

static void review_contents(struct draft *draft, const struct change *change)
{
    const struct tree *forecasts = &draft->ledger->state->forecasts;
    if (!change->content_count || !tree_count(forecasts))
        return;
    struct tree ids = list_affected(change);
    bool is_bulk = tree_count(&ids) * tree_count(forecasts) > MOST_SEARCHED;
    for (struct tree_cursor at = tree_first(forecasts); at.key; tree_next(&at))
        if (is_bulk || forecasts_any(at.value, &ids))
            draft_mark_stale(draft, at.key);
    tree_clear(&ids);
}

void counting_review_change(struct draft *draft, const struct change *change)
{
    if (!tree_count(&draft->ledger->traffic))
        return;
    review_nodes(draft, change);
    review_contents(draft, change);
}
