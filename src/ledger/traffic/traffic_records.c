/* Chooses between a step's record and a new snapshot, and reads both. */
#include "ledger/traffic/traffic_records.h"

#include <assert.h>
#include <inttypes.h>

#include "base/blob.h"
#include "model/pair.h"

#define LEAST_LOG_WEIGHT 65536
#define MOST_RENEWALS 256 /* in a log */
#define ROW_WEIGHT 100    /* what the store adds to a record */

/* In the order of the steps. */
static struct pair make_key(const char *zone, int64_t step)
{
    char number[24];
    snprintf(number, sizeof number, "%012" PRIx64, (uint64_t)step);
    return pair_join(zone, number);
}

const void *traffic_records_find(const struct ledger *ledger, const char *zone)
{
    return tree_get(&ledger->traffic, zone);
}

/* True if the forecast has changed. */
static bool put_traffic(struct draft *draft, const char *zone, const struct zone_traffic *traffic)
{
    tree_put(&draft->ledger->traffic, zone, traffic);
    draft_touch(draft, DRAFT_TRAFFIC, zone);
    if (traffic->forecast == tree_get(&draft->ledger->state->forecasts, zone))
        return false;
    if (traffic->forecast)
        tree_put(&draft_own_state(draft)->forecasts, zone, traffic->forecast);
    else
        tree_remove(&draft_own_state(draft)->forecasts, zone);
    return true;
}

static struct zone_traffic *advance(const struct draft *draft, const char *zone,
                                    const struct traffic_step *step, size_t saved_size)
{
    struct zone_traffic *traffic =
        zone_traffic_advance(traffic_records_find(draft->ledger, zone), step);
    traffic->log_weight += saved_size + ROW_WEIGHT;
    if (step->renews)
        traffic->log_weight += zone_traffic_saved_size(traffic) / MOST_RENEWALS;
    return traffic;
}

/* A snapshot is written as the draft ends, so one that is due has all the draft's later steps. */
static bool is_snapshot_due(const struct zone_traffic *stored, const struct zone_traffic *traffic)
{
    return !stored || !traffic_records_same_snapshot(stored, traffic) ||
           traffic->log_weight > LEAST_LOG_WEIGHT + zone_traffic_saved_size(traffic);
}

bool traffic_records_add_step(struct draft *draft, const char *zone,
                              const struct traffic_step *step)
{
    struct buffer text = {0};
    traffic_step_save(step, &text);
    struct blob *record = blob_adopt(text.data, text.length);
    struct zone_traffic *traffic = advance(draft, zone, step, record->size);
    if (step->closes || is_snapshot_due(traffic_records_find(draft->base, zone), traffic)) {
        traffic->snapshot_step = traffic->last_step;
        traffic->log_weight = 0;
    } else {
        tree_put(&draft->traffic_steps, make_key(zone, traffic->last_step).key, record);
    }
    blob_release(record);
    bool has_changed = put_traffic(draft, zone, traffic);
    refcount_release(traffic);
    return has_changed;
}

bool traffic_records_same_snapshot(const void *left, const void *right)
{
    const struct zone_traffic *one = left, *other = right;
    return one->snapshot_step == other->snapshot_step;
}

void traffic_records_write_snapshot(const void *object, struct buffer *out)
{
    zone_traffic_save(object, out);
}

bool traffic_records_read_snapshot(const struct store_record *record, void *argument)
{
    json_t *json = record->value ? json_loadb(record->value, record->size, 0, NULL) : NULL;
    const struct zone_traffic *traffic = zone_traffic_load(json);
    json_decref(json);
    if (traffic)
        put_traffic(argument, record->key, traffic);
    refcount_release(traffic);
    return traffic != NULL;
}

/* A step's record never changes, so it gains nothing from being cut into pieces. */
static void write_zone_log(const struct draft *draft, const char *zone, struct store *store)
{
    const struct zone_traffic *before = traffic_records_find(draft->base, zone);
    const struct zone_traffic *after = traffic_records_find(draft->ledger, zone);
    if (!before)
        return;
    if (!traffic_records_same_snapshot(before, after)) {
        for (int64_t step = before->snapshot_step + 1; step <= before->last_step; step++)
            store_delete(store, TRAFFIC_RECORDS_STEP, make_key(zone, step).key);
        return;
    }
    for (int64_t step = before->last_step + 1; step <= after->last_step; step++) {
        struct pair pair = make_key(zone, step);
        const struct blob *record = tree_get(&draft->traffic_steps, pair.key);
        assert(record);
        store_put(store, TRAFFIC_RECORDS_STEP, pair.key, record->data, record->size);
    }
}

void traffic_records_write_log(const struct draft *draft, struct store *store)
{
    for (struct tree_cursor at = tree_first(&draft->touched[DRAFT_TRAFFIC]); at.key; tree_next(&at))
        write_zone_log(draft, at.key, store);
}

bool traffic_records_read_step(const struct store_record *record, void *argument)
{
    struct draft *draft = argument;
    if (!record->value)
        return true;
    char zone[ID_MAX_LENGTH + 1];
    pair_split(record->key, zone);
    const struct zone_traffic *last = traffic_records_find(draft->ledger, zone);
    if (!last || strcmp(record->key, make_key(zone, last->last_step + 1).key) != 0)
        return false;
    json_t *json = json_loadb(record->value, record->size, 0, NULL);
    struct traffic_step step;
    bool is_sound = traffic_step_load(json, &step);
    json_decref(json);
    if (is_sound) {
        struct zone_traffic *traffic = advance(draft, zone, &step, record->size);
        put_traffic(draft, zone, traffic);
        refcount_release(traffic);
    }
    traffic_step_clear(&step);
    return is_sound;
}
