#include "support/ledgers.h"

#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "ledger/holdings.h"
#include "ledger/indexes.h"
#include "ledger/plan_builder.h"
#include "ledger/reporting.h"
#include "ledger/traffic/zone_traffic.h"
#include "ledger/updating.h"
#include "model/plan_write.h"
#include "support/scratch.h"
#include "support/unit.h"
#include "json/write.h"

int open_fixture(void **state)
{
    struct fixture *fixture = memory_allocate(1, sizeof *fixture);
    *state = fixture;
    char error[STORE_ERROR_SIZE];
    if (scratch_create(&fixture->directory) == 0)
        fixture->store = store_open(fixture->directory, error);
    fixture->ledger = ledger_create();
    return fixture->store ? 0 : -1;
}

int close_fixture(void **state)
{
    struct fixture *fixture = *state;
    refcount_release(fixture->ledger);
    store_close(fixture->store);
    int result = scratch_remove(&fixture->directory);
    free(fixture);
    return result;
}

static void adopt(const struct ledger **ledger, struct draft *draft)
{
    refcount_release(*ledger);
    *ledger = refcount_retain(draft->ledger);
    draft_clear(draft);
}

void commit(struct fixture *fixture, struct draft *draft)
{
    assert_true(store_begin(fixture->store));
    plan_builder_finish(draft);
    assert_null(indexes_find_wrong(draft->ledger));
    records_write(draft, fixture->store);
    assert_true(store_commit(fixture->store));
    draft->ledger->commit = store_last_commit(fixture->store);
    adopt(&fixture->ledger, draft);
}

void catch_up(struct store *store, const struct ledger **ledger)
{
    struct draft draft;
    draft_begin(&draft, *ledger);
    assert_true(store_begin(store));
    assert_true(records_read(&draft, store));
    store_rollback(store);
    adopt(ledger, &draft);
}

char *as_json(const char *text)
{
    char *json = memory_copy_text(text);
    for (char *at = strchr(json, '\''); at; at = strchr(at, '\''))
        *at = '"';
    return json;
}

struct update *parse_update(const char *text)
{
    char *json = as_json(text);
    struct error error;
    struct update *parsed = update_parse(json, strlen(json), &error);
    assert_non_null(parsed);
    free(json);
    return parsed;
}

void update(struct fixture *fixture, const char *text)
{
    struct update *parsed = parse_update(text);
    struct error error;
    struct change change;
    assert_true(change_apply(fixture->ledger->state, parsed, &change, &error));
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    updating_apply(&draft, &change);
    commit(fixture, &draft);
    change_free(&change);
    update_free(parsed);
}

struct round solve(const struct fixture *fixture)
{
    struct round round;
    struct solver_settings settings = solver_default_settings();
    settings.threads = 1;
    round_begin(&round, fixture->ledger, &fixture->ledger->stale);
    round_solve(&round, &settings);
    return round;
}

void publish(struct fixture *fixture, struct round round)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    round_publish(&round, &draft);
    commit(fixture, &draft);
    round_clear(&round);
}

void place(struct fixture *fixture, const char *text)
{
    update(fixture, text);
    publish(fixture, solve(fixture));
}

const struct plan *plan_of(const struct fixture *fixture, const char *node)
{
    return tree_get(&fixture->ledger->plans, node);
}

char *describe(const struct ledger *ledger)
{
    struct buffer out = {0};
    state_write(ledger->state, &out);
    json_write_integer(&out, ledger->state->revision);
    json_write_integer(&out, ledger->retired_version);
    for (struct tree_cursor at = tree_first(&ledger->stale); at.key; tree_next(&at))
        buffer_add_format(&out, "%s:%" PRId64 "-%" PRId64 ";", at.key,
                          ledger_covered_revision(ledger, at.key),
                          ((const struct staleness *)at.value)->latest);
    for (struct tree_cursor at = tree_first(&ledger->leases); at.key; tree_next(&at)) {
        const struct lease *lease = at.value;
        buffer_add_format(&out, "%s:%s,%" PRId64 ",%" PRId64 ";", at.key, lease->name, lease->owner,
                          lease->token);
    }
    for (struct tree_cursor at = tree_first(&ledger->displacements.by_age); at.key; tree_next(&at))
        displacement_save(at.value, &out);
    json_write_integer(&out, (int64_t)tree_count(&ledger->displacements.by_return));
    for (struct tree_cursor at = tree_first(&ledger->placements); at.key; tree_next(&at))
        placement_write(&(const struct placement *){at.value}, 1,
                        (struct placement_totals){.algorithm = "auto"}, &out);
    for (struct tree_cursor at = tree_first(&ledger->plans); at.key; tree_next(&at)) {
        const struct plan *plan = at.value;
        buffer_add(&out, plan->body->data, plan->body->size);
        buffer_add_format(&out, "%" PRIx64 "-%" PRIx64 ";%s;", plan->tag.base, plan->tag.body,
                          holdings_make_tag(ledger, at.key).text);
        json_write_integer(&out, ledger_accepted_version(ledger, at.key));
        progress_save(ledger_progress(ledger, at.key), &out);
        condition_save(state_condition(ledger->state, at.key), &out);
    }
    for (struct tree_cursor at = tree_first(&ledger->state->dampings); at.key; tree_next(&at))
        damping_save(state_damping(ledger->state, at.key), &out);
    for (struct tree_cursor at = tree_first(&ledger->traffic); at.key; tree_next(&at)) {
        const struct zone_traffic *traffic = at.value;
        assert_ptr_equal(traffic->forecast, tree_get(&ledger->state->forecasts, at.key));
        zone_traffic_save(traffic, &out);
    }
    return buffer_take(&out);
}

void assert_catches_up(const struct fixture *fixture, const struct ledger *from)
{
    const struct ledger *ledger = from ? refcount_retain(from) : ledger_create();
    catch_up(fixture->store, &ledger);
    char *expected = describe(fixture->ledger);
    char *found = describe(ledger);
    assert_string_equal(found, expected);
    free(expected);
    free(found);
    refcount_release(ledger);
}

void update_at_random(struct fixture *fixture, struct random *random)
{
    unsigned node = random_below(random, 4), content = random_below(random, 3);
    unsigned number = random_below(random, 6);
    char *texts[] = {
        memory_format("{'nodes': [{'id': %u, 'capacity': %u, 'zone': 'z%u', 'push_url': "
                      "'http://localhost/'}]}",
                      node, number, random_below(random, 2)),
        memory_format("{'nodes': [{'id': %u, 'capacity': 5, 'holds': {'%u': [%u]}}]}", node,
                      content, number % 2),
        memory_format("{'contents': [{'id': %u, 'items': [{'id': %u, 'size': %u, 'utility': 1}]}]}",
                      content, number % 2, 1 + number / 2),
        memory_format("{'remove': {'nodes': [%u]}}", node),
        memory_format("{'remove': {'contents': [%u]}}", content),
    };
    update(fixture, texts[random_below(random, 8) % ARRAY_LENGTH(texts)]);
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        free(texts[i]);
}

/* Bodies are shared by tag, so this renders both plans afresh. */
static void assert_tag_follows_text(const struct plan *plan, const struct plan *last)
{
    struct buffer text = {0}, last_text = {0};
    plan_write(plan, &text);
    plan_write(last, &last_text);
    assert_string_equal(plan->body->data, text.data);
    assert_int_equal(plan->tag.body == last->tag.body, strcmp(text.data, last_text.data) == 0);
    buffer_free(&text);
    buffer_free(&last_text);
}

void assert_versions_never_repeat(const struct fixture *fixture, const struct ledger *before,
                                  struct tree *seen)
{
    for (struct tree_cursor at = tree_first(&fixture->ledger->plans); at.key; tree_next(&at)) {
        const struct plan *plan = at.value, *last = tree_get(seen, at.key);
        if (last && plan->version <= last->version) {
            assert_true(tree_has(&before->plans, at.key));
            assert_int_equal(plan->version, last->version);
            assert_true(assignment_equal(plan->items, last->items));
            assert_true(fill_mode_equal(&plan->fill, &last->fill));
            assert_true(id_set_equal(&plan->prefetch, &last->prefetch));
            assert_tag_follows_text(plan, last);
        }
        tree_put(seen, at.key, plan);
    }
}

void accept_plans(struct fixture *fixture)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    for (struct tree_cursor at = tree_first(&fixture->ledger->plans); at.key; tree_next(&at))
        draft_accept(&draft, at.key, "http://localhost/", ((const struct plan *)at.value)->version);
    commit(fixture, &draft);
}

static void write_some_items(struct buffer *out, struct random *random)
{
    json_write_raw(out, "{");
    for (unsigned content = 0; content < 4; content++) {
        json_write_key(out, (char[]){(char)('0' + content), '\0'});
        json_write_raw(out, "[");
        for (unsigned item = 0; item < 2; item++)
            if (random_below(random, 3))
                json_write_integer(out, item);
        buffer_add_char(out, ']');
    }
    buffer_add_char(out, '}');
}

void report_at_random(struct fixture *fixture, struct random *random, double now)
{
    char node[] = {(char)('0' + random_below(random, 4)), '\0'};
    const struct plan *plan = plan_of(fixture, node);
    struct buffer text = {0};
    json_write_raw(&text, "{\"version\":");
    json_write_integer(&text, random_below(random, plan ? (uint32_t)plan->version + 2 : 1));
    if (random_below(random, 4)) {
        json_write_key(&text, "holds");
        write_some_items(&text, random);
    }
    buffer_add_format(&text, ",\"failed\":[{\"content\":%u,\"item\":0,\"reason\":\"%s\"}]}",
                      random_below(random, 4), random_below(random, 4) ? "HTTP 404" : "ENOSPC");
    struct report report;
    struct error error;
    assert_true(report_parse(text.data, text.length, &report, &error));
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    reporting_lift_limit(&draft, node, now);
    reporting_apply(&draft, node, &report, (struct reporting_time){now, 1});
    reporting_set_silent(&draft, node, random_below(random, 8) == 0);
    if (random_below(random, 16) == 0)
        draft_set_max_fill(&draft, random_below(random, 5));
    commit(fixture, &draft);
    report_clear(&report);
    buffer_free(&text);
}

void pin_at_random(struct fixture *fixture, struct random *random)
{
    static const char *const fills[] = {"now", "on_demand", "22:00-06:00"};
    unsigned id = random_below(random, 4), number = random_below(random, 3);
    char *texts[] = {
        memory_format("{'nodes': [{'id': %u, 'capacity': 12, 'fill': '%s'}]}", id, fills[number]),
        memory_format("{'contents': [{'id': %u, 'pinned': %s, 'needs': [%u],"
                      " 'items': [{'id': 0, 'size': 1, 'utility': 1}, {'id': 1, 'size': 2}]}]}",
                      id, number ? "false" : "true", (id + 1 + random_below(random, 4)) % 5),
    };
    update(fixture, texts[random_below(random, 3) > 0]);
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        free(texts[i]);
}

void replace_at_random(struct fixture *fixture, struct random *random)
{
    unsigned node = random_below(random, 4), content = random_below(random, 4);
    unsigned number = random_below(random, 3);
    char *texts[] = {
        memory_format("{'nodes': [{'id': %u, 'capacity': %u, 'ttl': 1}]}", node, 4 + 4 * number),
        memory_format("{'contents': [{'id': %u, 'items': [{'id': 0, 'size': %u, 'utility': 1},"
                      " {'id': 1, 'size': 2}]}]}",
                      content, 1 + number),
        memory_format("{'remove': {'%s': [%u]}}", number ? "contents" : "nodes", content),
    };
    update(fixture, texts[random_below(random, 8) % ARRAY_LENGTH(texts)]);
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++)
        free(texts[i]);
}
