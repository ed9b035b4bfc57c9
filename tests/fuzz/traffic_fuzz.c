/* Traffic reports: they must read back as written, count once, and be stored as they are kept. */
#include "fuzz.h"

#include "ledger/traffic/counting.h"
#include "ledger/traffic/zone_traffic.h"
#include "ledger/updating.h"

#define NOW 2e9

static const char network[] =
    "{\"nodes\": [{\"id\": \"a\", \"capacity\": 1, \"neighbors\": {\"b\": 0.3}},"
    "             {\"id\": \"b\", \"capacity\": 1}],"
    " \"contents\": [{\"id\": \"film\", \"title\": \"title\", \"items\": ["
    "  {\"id\": 1, \"size\": 9, \"files\": {\"url\": \"/p/$Number$.m4s\", \"first\": 1,"
    "                                       \"count\": 9}},"
    "  {\"id\": 2, \"size\": 1, \"url\": \"/r.mp4\", \"range\": [0, 0]},"
    "  {\"id\": 3, \"size\": 1, \"url\": \"/r.mp4\", \"range\": [1, 1]}]}]}";

static void check_round_trip(const struct traffic_batch *batch)
{
    struct buffer text = {0};
    buffer_add_text(&text, "{\"reports\":[");
    for (size_t i = 0; i < batch->count; i++)
        traffic_write_report(&batch->reports[i], &text);
    buffer_add_text(&text, "]}");
    struct traffic_batch again;
    struct error error;
    bool parsed = traffic_parse(text.data, text.length, NOW, &again, &error);
    assert(parsed && again.count == batch->count);
    for (size_t i = 0; i < batch->count; i++)
        assert(traffic_fingerprint(&again.reports[i]) == traffic_fingerprint(&batch->reports[i]));
    traffic_clear(&again);
    buffer_free(&text);
}

static void begin_network(struct draft *draft)
{
    struct ledger *empty = ledger_create();
    struct error error;
    struct change change;
    struct update *update = update_parse(network, strlen(network), &error);
    bool applied = update && change_apply(empty->state, update, &change, &error);
    assert(applied);
    draft_begin(draft, empty);
    updating_apply(draft, &change);
    change_free(&change);
    update_free(update);
    refcount_release(empty);
}

static void check_snapshot(const struct zone_traffic *traffic)
{
    struct buffer first = {0}, second = {0};
    zone_traffic_save(traffic, &first);
    json_t *json = json_loadb(first.data, first.length, 0, NULL);
    const struct zone_traffic *loaded = zone_traffic_load(json);
    assert(loaded);
    zone_traffic_save(loaded, &second);
    assert(fuzz_same(fuzz_view(&first), fuzz_view(&second)));
    refcount_release(loaded);
    json_decref(json);
    buffer_free(&first);
    buffer_free(&second);
}

static void check_counting(const struct traffic_batch *batch)
{
    struct draft draft;
    struct counting_settings settings = {.interval = 300};
    struct counting_outcome outcome;
    struct error error;
    begin_network(&draft);
    if (!counting_apply(&draft, batch, settings, &outcome, &error)) {
        fuzz_check_refusal(&error);
    } else if (batch->count) {
        free(outcome.first_warning);
        bool applied = counting_apply(&draft, batch, settings, &outcome, &error);
        assert(applied && outcome.repeats == batch->count && !outcome.renewals);
        check_snapshot(tree_get(&draft.ledger->traffic, "default"));
    }
    draft_clear(&draft);
}

int fuzz_one(const char *data, size_t size)
{
    struct traffic_batch batch;
    struct error error = {0};
    if (traffic_parse(data, size, NOW, &batch, &error)) {
        check_round_trip(&batch);
        check_counting(&batch);
    } else {
        fuzz_check_refusal(&error);
    }
    traffic_clear(&batch);
    return 0;
}
