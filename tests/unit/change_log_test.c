/* The change log under random writes: undo gives back each earlier input, also from the store. */
#include <string.h>

#include "base/memory.h"
#include "ledger/changes/inverse.h"
#include "ledger/changes/log_records.h"
#include "ledger/changes/recording.h"
#include "ledger/changes/undoing.h"
#include "support/ledgers.h"
#include "support/unit.h"
#include "json/write.h"

#define WRITES INT64_C(40)

static const struct recording_limits roomy = {1000, 1 << 30};

static void record(struct fixture *fixture, struct update *update, struct recording recording)
{
    assert_non_null(update);
    struct change change;
    struct error error;
    assert_true(change_apply(fixture->ledger->state, update, &change, &error));
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    recording.is_from_admin = true;
    recording_apply(&draft, &change, &recording);
    commit(fixture, &draft);
    change_free(&change);
    update_free(update);
}

static void write_text(struct fixture *fixture, const char *text, struct recording_limits limits)
{
    char *json = as_json(text);
    struct error error;
    record(fixture, update_parse(json, strlen(json), &error), (struct recording){.limits = limits});
    free(json);
}

static void undo(struct fixture *fixture, int64_t revision)
{
    struct error error;
    struct update *update =
        undoing_make_update(fixture->ledger, (struct undo_order){.revision = revision}, &error);
    if (!update)
        fail_msg("%s", error.detail);
    record(fixture, update, (struct recording){.limits = roomy, .undoes = revision});
}

static void read_again(struct fixture *fixture)
{
    refcount_release(fixture->ledger);
    fixture->ledger = ledger_create();
    catch_up(fixture->store, &fixture->ledger);
}

static char *write_input(const struct fixture *fixture)
{
    struct buffer out = {0};
    state_write(fixture->ledger->state, &out);
    return buffer_take(&out);
}

static void assert_input(const struct fixture *fixture, const char *expected)
{
    char *found = write_input(fixture);
    assert_string_equal(found, expected);
    free(found);
}

/* Most entries are as in any other such map or list, so that some writes give edits. */
static void add_map(struct buffer *out, const char *name, struct random *random)
{
    buffer_add_format(out, ",'%s':{", name);
    for (unsigned k = 0, count = random_below(random, 9); k < count; k++)
        if (random_below(random, 8))
            buffer_add_format(out, "'%u':%s,", k, random_below(random, 8) ? "0.1" : "0");
    buffer_add_format(out, "'%s':0.%u}", name[0] == 'n' ? "*" : "9", random_below(random, 2));
}

static void add_items(struct buffer *out, struct random *random)
{
    unsigned count = random_below(random, 3) ? 6 : 150, swap = random_below(random, 4) == 0;
    buffer_add_text(out, ",'items':[");
    for (unsigned k = 0; k < count; k++)
        if (random_below(random, 8))
            buffer_add_format(out, "{'id':%u,'size':%u,'weight':%u,'files':[{'url':'/f/%u'}]},",
                              k ^ swap, 1 + !random_below(random, 12), !random_below(random, 12),
                              k);
    buffer_add_text(out, "{'id':'last','size':1,'utility':{'0':2}}]");
}

static void add_node(struct buffer *out, unsigned id, struct random *random)
{
    static const char *const fields[] = {
        "'drain':true", "'drain':null",       "'zone':'far'", "'zone':null",     "'ttl':0.3",
        "'ttl':null",   "'fill':'on_demand'", "'kind':'d2d'", "'trusted':false", "'position':[0,0]",
    };
    buffer_add_format(out, "'nodes':[{'id':%u,'capacity':%u,%s", id, random_below(random, 2) * 9,
                      fields[random_below(random, ARRAY_LENGTH(fields))]);
    if (random_below(random, 2))
        add_map(out, "demand", random);
    if (random_below(random, 2))
        add_map(out, "neighbors", random);
    buffer_add_text(out, "}]");
}

static void write_at_random(struct fixture *fixture, struct random *random,
                            struct recording_limits limits)
{
    static const char *const fields[] = {"'only_on':[]",  "'only_on':[0,1]", "'only_on':null",
                                         "'pinned':true", "'needs':[7]",     "'max_copies':1"};
    unsigned id = random_below(random, 2), sort = random_below(random, 8);
    struct buffer text = {0};
    buffer_add_char(&text, '{');
    if (sort == 0) {
        buffer_add_format(&text, "'remove':{'nodes':[%u],'contents':[0,%u]}", id, 1 + id);
    } else if (sort == 1 && state_node(fixture->ledger->state, "0")) {
        buffer_add_text(&text, "'nodes':[{'id':0");
        add_map(&text, "demand", random);
        buffer_add_text(&text, "}]");
    } else {
        add_node(&text, id, random);
        buffer_add_format(&text, ",'contents':[{'id':%u,%s", id,
                          fields[random_below(random, ARRAY_LENGTH(fields))]);
        add_items(&text, random);
        buffer_add_text(&text, "}]");
    }
    buffer_add_char(&text, '}');
    write_text(fixture, text.data, limits);
    buffer_free(&text);
}

static void undoing_from_the_newest_gives_each_earlier_input(void **state)
{
    struct fixture *fixture = *state;
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct random random = {seed};
        int64_t first = fixture->ledger->state->revision;
        char *inputs[WRITES + 1] = {write_input(fixture)};
        for (int64_t i = 1; i <= WRITES; i++) {
            while (fixture->ledger->state->revision < first + i)
                write_at_random(fixture, &random, roomy);
            inputs[i] = write_input(fixture);
        }
        if (seed > 1)
            read_again(fixture);
        for (int64_t i = WRITES; i > 0; i--) {
            undo(fixture, first + i);
            assert_input(fixture, inputs[i - 1]);
        }
        for (int64_t i = 1; i <= WRITES; i++) {
            undo(fixture, first + 2 * WRITES + 1 - i);
            assert_input(fixture, inputs[i]);
        }
        for (size_t i = 0; i <= WRITES; i++)
            free(inputs[i]);
    }
}

/* Also checks the queues against the slots, and that no part is left over. */
static char *describe_log(const struct change_log *log)
{
    struct buffer out = {0};
    int64_t parts = 0, size = 0;
    for (struct tree_cursor at = tree_first(&log->slots); at.key; tree_next(&at)) {
        const struct change_entry *entry = at.value;
        assert_ptr_equal(change_log_find(log, entry->facts.revision), entry);
        log_records_write_entry(entry, &out);
        parts += entry->facts.part_count;
        size += entry->facts.size;
    }
    assert_int_equal(tree_count(&log->queues[0].entries) + tree_count(&log->queues[1].entries),
                     tree_count(&log->slots));
    assert_int_equal(log->queues[0].size + log->queues[1].size, size);
    assert_int_equal(tree_count(&log->parts), parts);
    return buffer_take(&out);
}

static void assert_within(const struct change_queue *queue, unsigned entries, int64_t size)
{
    int64_t large = 0;
    for (struct tree_cursor at = tree_first(&queue->entries); at.key; tree_next(&at))
        if (((const struct change_entry *)at.value)->facts.size > size / 4)
            large = ((const struct change_entry *)at.value)->facts.size;
    assert_true(tree_count(&queue->entries) <= entries && queue->size - large <= size);
}

static void the_log_keeps_its_limits_and_reads_back(void **state)
{
    struct fixture *fixture = *state;
    struct random random = {7};
    for (int i = 0; i < 150; i++) {
        struct recording_limits limits = {i % 50 < 40 ? 6 : 2, 8000};
        int64_t before = fixture->ledger->state->revision;
        write_at_random(fixture, &random, limits);
        if (fixture->ledger->state->revision == before)
            continue;
        if (random_below(&random, 3) == 0)
            publish(fixture, solve(fixture));
        const struct change_log *log = &fixture->ledger->log;
        assert_within(&log->queues[false], limits.entries, 7000);
        assert_within(&log->queues[true], limits.entries, 1000);
        assert_true(change_log_find(log, before + 1)->facts.size > 0);
        char *expected = describe_log(log);
        read_again(fixture);
        char *found = describe_log(&fixture->ledger->log);
        assert_string_equal(found, expected);
        free(expected);
        free(found);
    }
}

static void a_removed_list_is_shared_and_comes_back_itself(void **state)
{
    struct fixture *fixture = *state;
    struct buffer text = {0};
    buffer_add_text(&text, "{'contents':[{'id':'film','items':[{'id':'first','size':1}");
    for (int k = 0; k < 1000; k++)
        buffer_add_format(&text, ",{'id':%d,'size':1}", k);
    buffer_add_text(&text, "]}]}");
    write_text(fixture, text.data, roomy);
    buffer_free(&text);
    const struct item_list *items = state_content(fixture->ledger->state, "film")->items;
    write_text(fixture, "{'remove':{'contents':['film']}}", (struct recording_limits){9, 0});
    const struct inverse_part *part = tree_get_last(&fixture->ledger->log.parts);
    assert_true(part->items == items && part->length < 100);
    undo(fixture, 2);
    assert_ptr_equal(state_content(fixture->ledger->state, "film")->items, items);
}

/* Stores have such fingerprints, and with others they would report conflicts that are none. */
static void fingerprints_stay_as_they_are_stored(void **state)
{
    struct fixture *fixture = *state;
    write_text(fixture,
               "{'nodes':[{'id':'a','capacity':5,'demand':{'film':0.5}}],'contents':[{'id':'film',"
               "'items':[{'id':0,'size':3,'utility':2,'files':[{'url':'/film/0'}]}]}]}",
               roomy);
    const struct inverse_part *part = change_log_find(&fixture->ledger->log, 1)->own_part;
    char *expected =
        as_json("[{'node':'a','left':{'capacity':'af63a84c86019430','demand':'3669364eeeb45d0c'}},"
                "{'content':'film','left':{'items':'3dd22a4939c85995'}}]");
    assert_string_equal(part->reversals, expected);
    free(expected);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_STORE(undoing_from_the_newest_gives_each_earlier_input),
        WITH_STORE(the_log_keeps_its_limits_and_reads_back),
        WITH_STORE(a_removed_list_is_shared_and_comes_back_itself),
        WITH_STORE(fingerprints_stay_as_they_are_stored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
