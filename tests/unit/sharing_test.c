/* Several daemons' ledgers on one store: following, leases and fencing. */
#include "support/unit.h"

#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "cluster/leases.h"
#include "model/pair.h"
#include "support/ledgers.h"

#define DAEMONS 3

/* A database in memory that reports deletions, as a shared one does. */
struct database {
    struct tree rows; /* pair_join(kind, key) -> struct row */
    uint64_t commit, horizon;
};

/* Each daemon has its own, as a store remembers how far it has followed. */
struct shared_store {
    struct store store;
    struct database *database;
};

static struct database *database_of(struct store *store)
{
    return ((struct shared_store *)store)->database;
}

struct row {
    struct refcount refcount;
    uint64_t written;
    size_t size; /* 0 for a deleted record */
    char value[];
};

static bool shared_begin(struct store *store, uint64_t *last_commit)
{
    *last_commit = database_of(store)->commit;
    store->horizon = database_of(store)->horizon;
    return true;
}

static bool shared_read(struct store *store, const char *kind, uint64_t after,
                        store_row_visitor *visit, void *argument)
{
    const struct tree *rows = &database_of(store)->rows;
    for (struct tree_cursor at = tree_first(rows); at.key; tree_next(&at)) {
        const struct row *row = at.value;
        char its_kind[ID_MAX_LENGTH + 1];
        struct store_record record = {kind, pair_split(at.key, its_kind),
                                      row->size ? row->value : NULL, row->size};
        bool is_known = row->size || (after && row->written > store->horizon);
        if (strcmp(its_kind, kind) == 0 && row->written > after && is_known &&
            !visit(store, &(struct store_row){record, row->written, 0}, argument))
            fail_msg("the record %s cannot be read", at.key);
    }
    return true;
}

static bool shared_write(struct store *store, const struct store_row *given)
{
    const struct store_record *record = &given->record;
    struct row *row = refcount_create(sizeof *row + record->size, NULL);
    row->written = given->written;
    row->size = record->size;
    if (record->value)
        memcpy(row->value, record->value, record->size);
    tree_put(&database_of(store)->rows, pair_join(record->kind, record->key).key, row);
    refcount_release(row);
    return true;
}

static bool shared_commit(struct store *store, uint64_t commit)
{
    database_of(store)->commit = commit;
    return true;
}

static void do_nothing(struct store *store)
{
    (void)store;
}

struct network {
    struct database database;
    struct shared_store stores[DAEMONS];
    struct fixture daemons[DAEMONS];
};

static int set_up(void **state)
{
    static const struct store_backend backend = {.begin = shared_begin,
                                                 .read = shared_read,
                                                 .write = shared_write,
                                                 .commit = shared_commit,
                                                 .rollback = do_nothing,
                                                 .close = do_nothing};
    struct network *network = memory_allocate(1, sizeof *network);
    for (size_t i = 0; i < DAEMONS; i++) {
        network->stores[i] = (struct shared_store){{.backend = &backend, .format = STORE_FORMAT},
                                                   &network->database};
        network->daemons[i] = (struct fixture){NULL, &network->stores[i].store, ledger_create()};
    }
    *state = network;
    return 0;
}

static int tear_down(void **state)
{
    struct network *network = *state;
    for (size_t i = 0; i < DAEMONS; i++) {
        refcount_release(network->daemons[i].ledger);
        store_close(network->daemons[i].store);
    }
    tree_clear(&network->database.rows);
    free(network);
    return 0;
}

static struct fixture *caught_up(struct network *network, size_t index)
{
    struct fixture *daemon = &network->daemons[index];
    catch_up(daemon->store, &daemon->ledger);
    return daemon;
}

/* The members are the set bits of `alive`; ids are their places, from 1. */
static const struct member_view *take_view(const struct ledger *ledger, unsigned alive,
                                           int64_t self)
{
    struct roster_list list = {.members = memory_allocate(8, sizeof *list.members), .self = self};
    for (int id = 1; id <= 8; id++) {
        if (!(alive >> (id - 1) & 1))
            continue;
        list.members[list.count].id = id;
        snprintf(list.members[list.count++].name, ROSTER_NAME_SIZE, "daemon \"%d\"", id);
    }
    return leases_view_members(list, ledger);
}

/* One review by one daemon. Takes over the view, and returns how many leases changed. */
static size_t settle(struct fixture *daemon, const struct member_view *view)
{
    struct tree released = {0};
    if (!leases_are_unsettled(daemon->ledger, view))
        leases_find_surplus(daemon->ledger, view, &released);
    struct draft draft;
    draft_begin(&draft, daemon->ledger);
    leases_settle(&draft, view, &released);
    size_t changed = tree_count(&draft.touched[DRAFT_LEASES]);
    commit(daemon, &draft);
    tree_clear(&released);
    refcount_release(view);
    return changed;
}

static size_t settle_as(struct fixture *daemon, unsigned alive, int64_t self)
{
    return settle(daemon, take_view(daemon->ledger, alive, self));
}

static void act_at_random(struct fixture *daemon, struct round *round, struct random *random,
                          double now)
{
    uint32_t choice = random_below(random, 16);
    if (choice < 3) {
        /* From a snapshot that has aged, and may be another daemon's. */
        publish(daemon, *round);
        *round = solve(daemon);
    } else if (choice < 4) {
        accept_plans(daemon);
    } else if (choice < 5) {
        settle_as(daemon, 1 | random_below(random, 8), 1);
    } else if (choice < 8) {
        update_at_random(daemon, random);
    } else if (choice < 11) {
        replace_at_random(daemon, random);
    } else {
        report_at_random(daemon, random, now);
    }
}

static void whoever_writes_all_come_to_the_same_ledger(void **state)
{
    struct network *network = *state;
    struct random random = {7};
    struct tree seen = {0};
    struct fixture *writer = &network->daemons[0];
    struct round round = solve(writer);
    for (int step = 0; step < 6400; step++) {
        if (random_below(&random, 4) == 0) {
            const struct fixture *last = writer;
            writer = &network->daemons[random_below(&random, DAEMONS)];
            catch_up(writer->store, &writer->ledger);
            assert_catches_up(last, writer->ledger);
        }
        if (random_below(&random, 100) == 0)
            network->database.horizon = network->database.commit;
        const struct ledger *before = refcount_retain(writer->ledger);
        /* Pins come last, as those that do not fit make each solve slow. */
        if (step >= 6000 && step % 2)
            pin_at_random(writer, &random);
        else
            act_at_random(writer, &round, &random, step);
        assert_versions_never_repeat(writer, before, &seen);
        refcount_release(before);
    }
    assert_catches_up(writer, NULL);
    round_clear(&round);
    tree_clear(&seen);
}

static void add_zones(struct fixture *daemon, unsigned count)
{
    for (unsigned k = 0; k < count; k++) {
        char *text = memory_format("{'nodes': [{'id': %u, 'zone': 'z%u', 'capacity': 1}]}", k, k);
        update(daemon, text);
        free(text);
    }
}

static void zones_spread_evenly_as_daemons_come_and_go(void **state)
{
    struct fixture *daemon = caught_up(*state, 0);
    struct random random = {3};
    for (unsigned zones = 1; zones < 40; zones++) {
        add_zones(daemon, zones);
        unsigned alive = 1 + random_below(&random, 255);
        for (int pass = 0; pass < 3; pass++)
            for (int self = 1; self <= 8; self++)
                if (alive >> (self - 1) & 1)
                    assert_true(settle_as(daemon, alive, self) == 0 || pass < 2);
        const struct member_view *view = take_view(daemon->ledger, alive, 0);
        size_t *counts = leases_count(daemon->ledger, view), members = view->list.count;
        assert_int_equal(tree_count(&daemon->ledger->leases), zones);
        assert_int_equal(counts[members], 0);
        for (size_t i = 0; i < members; i++)
            assert_in_range(counts[i], zones / members, (zones + members - 1) / members);
        free(counts);
        refcount_release(view);
    }
}

static void an_old_view_takes_nothing_from_a_newcomer(void **state)
{
    struct fixture *daemon = caught_up(*state, 0);
    add_zones(daemon, 4);
    settle_as(daemon, 0x3, 1);
    const struct member_view *old = take_view(daemon->ledger, 0x1, 1);
    assert_int_equal(settle_as(daemon, 0x4, 3), 4);
    assert_int_equal(settle(daemon, old), 0);
}

static void a_lease_ends_once_its_zone_is_solved_empty(void **state)
{
    struct fixture *daemon = caught_up(*state, 0);
    add_zones(daemon, 1);
    settle_as(daemon, 0x1, 1);
    publish(daemon, solve(daemon));
    update(daemon, "{'remove': {'nodes': [0]}}");
    assert_int_equal(settle_as(daemon, 0x1, 1), 0);
    publish(daemon, solve(daemon));
    settle_as(daemon, 0x1, 1);
    assert_int_equal(tree_count(&daemon->ledger->leases), 0);
}

static void a_round_under_an_old_lease_is_not_published(void **state)
{
    struct fixture *sleeper = caught_up(*state, 0);
    add_zones(sleeper, 1);
    settle_as(sleeper, 0x1, 1);
    struct round round = solve(sleeper);
    /* Even if the zone has come back to it meanwhile. */
    settle_as(caught_up(*state, 1), 0x2, 2);
    settle_as(caught_up(*state, 0), 0x1, 1);
    publish(sleeper, round);
    assert_null(plan_of(sleeper, "0"));
    assert_true(tree_has(&sleeper->ledger->stale, "z0"));
    publish(sleeper, solve(sleeper));
    assert_non_null(plan_of(sleeper, "0"));
}

static struct round solve_zone(const struct fixture *daemon, const char *zone)
{
    struct round round;
    struct tree zones = {0};
    struct solver_settings settings = solver_default_settings();
    tree_put(&zones, zone, NULL);
    round_begin(&round, daemon->ledger, &zones);
    round_solve(&round, &settings);
    tree_clear(&zones);
    return round;
}

static void a_late_round_does_not_take_back_a_node_that_has_moved(void **state)
{
    struct fixture *daemon = caught_up(*state, 0);
    add_zones(daemon, 2);
    struct round late = solve_zone(daemon, "z0");
    update(daemon, "{'nodes': [{'id': 0, 'zone': 'z1'}]}");
    publish(daemon, solve_zone(daemon, "z1"));
    publish(daemon, late);
    assert_string_equal(plan_of(daemon, "0")->zone, "z1");
    publish(daemon, solve(daemon));
    assert_string_equal(plan_of(daemon, "0")->zone, "z1");
    assert_int_equal(tree_count(&daemon->ledger->stale), 0);
    assert_catches_up(daemon, NULL);
}

#define SHARED(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        SHARED(whoever_writes_all_come_to_the_same_ledger),
        SHARED(zones_spread_evenly_as_daemons_come_and_go),
        SHARED(an_old_view_takes_nothing_from_a_newcomer),
        SHARED(a_lease_ends_once_its_zone_is_solved_empty),
        SHARED(a_round_under_an_old_lease_is_not_published),
        SHARED(a_late_round_does_not_take_back_a_node_that_has_moved),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
