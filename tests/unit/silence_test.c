/* Damping and outages, on given clocks, and what they do to a ledger and its store. */
#include "support/unit.h"

#include "ledger/reporting.h"
#include "planner/outage.h"
#include "planner/turn.h"
#include "support/ledgers.h"

#define START 1e9
#define HOUR 3600.0
#define ZONE_SIZE 10

static const struct damping_settings usual = {.limit = 4, .half_life = 300, .max_hold = 24 * HOUR};
static const struct outage_settings patient = {.share = 0.3, .hold = 300};

/* The first flap is a period after the last one, or after START. */
static struct damping flap(struct damping damping, int times, double ttl, double period)
{
    for (int i = 0; i < times; i++)
        damping = damping_charge(damping, ttl, fmax(damping.time, START) + period, &usual);
    return damping;
}

static double get_hold(struct damping damping)
{
    return damping.until - damping.time;
}

static void a_penalty_halves_in_a_half_life(void **state)
{
    (void)state;
    struct damping damping = flap((struct damping){0}, 2, 1, 0);
    assert_true(unit_close(damping_get_penalty(&damping, START + 300), 1));
    assert_true(unit_close(damping_get_penalty(&damping, START - HOUR), 2));
    assert_true(unit_close(damping_get_expiry(&damping), START + 900));
}

static void flapping_is_held_out_at_any_ttl(void **state)
{
    (void)state;
    for (int power = -6; power <= 14; power++) {
        double ttl = exp2(power);
        struct damping damping = flap((struct damping){0}, 4, ttl, 1.7 * ttl);
        assert_false(damping_holds_out(&damping));
        damping = flap(damping, 2, ttl, 1.7 * ttl);
        assert_true(damping_holds_out(&damping));
        assert_true(get_hold(damping) > 1.7 * ttl && get_hold(damping) <= usual.max_hold);
    }
}

static void a_silence_each_night_is_no_flapping(void **state)
{
    (void)state;
    assert_int_equal(flap((struct damping){0}, 365, HOUR, 24 * HOUR).holds, 0);
}

static void a_hold_grows_up_to_its_ceiling(void **state)
{
    (void)state;
    struct damping damping = flap((struct damping){0}, 5, 0.6, 0);
    assert_true(unit_close(damping_get_penalty(&damping, damping.until), 2));
    for (int i = 0; i < 20; i++) {
        struct damping next = flap(damping, 1, 0.6, 1);
        assert_true(get_hold(next) > get_hold(damping));
        damping = next;
    }
    assert_true(unit_close(get_hold(flap(damping, 1000, 0.6, 1)), 4 * usual.half_life));
}

static void each_further_hold_is_longer_until_the_flaps_are_forgotten(void **state)
{
    (void)state;
    struct damping first = flap((struct damping){0}, 5, 1, 0), damping = first;
    for (int round = 1; round <= 5; round++) {
        double end = damping.until;
        assert_true(damping_release(damping, end - 1, &usual).until == end);
        damping = damping_release(damping, end, &usual);
        assert_false(damping_holds_out(&damping));
        damping = flap(damping_charge(damping, 1, end + 1, &usual), 2, 1, 0);
        assert_true(fabs(get_hold(damping) / get_hold(first) - fmin(exp2(round), 8)) < 0.1);
    }
    double later = damping_get_expiry(&damping) + 100 * HOUR;
    damping = damping_charge(damping_release(damping, later, &usual), 1, later, &usual);
    assert_true(fabs(get_hold(flap(damping, 4, 1, 0)) - get_hold(first)) < 1);
}

static void a_shorter_ttl_shortens_no_hold_but_settings_do(void **state)
{
    (void)state;
    struct damping damping = flap((struct damping){0}, 5, HOUR, 0);
    assert_true(flap(damping, 1, 0.1, 1).until >= damping.until);
    struct damping_settings brief = {4, 300, 60}, off = {0, 300, HOUR};
    assert_true(damping_release(damping, START, &brief).until == START + 60);
    assert_true(damping_release(damping, START, &off).until == 0);
    assert_true(damping_charge((struct damping){0}, 1, START, &off).penalty == 0);
}

static void a_held_out_node_is_seldom_stored_and_never_released_early(void **state)
{
    (void)state;
    struct damping stored = flap((struct damping){0}, 5, 0.6, 1), latest = stored;
    int commits = 0;
    for (int second = 0; second < 3600; second++) {
        latest = flap(latest, 1, 0.6, 1);
        if (damping_is_news(&stored, &latest, latest.time)) {
            stored = latest;
            commits++;
        }
        assert_true(latest.until - stored.until < 60);
    }
    assert_in_range(commits, 50, 75);
    latest = flap(stored, 1, 0.6, 1);
    assert_false(damping_is_news(&stored, &latest, latest.time));
    assert_true(damping_is_news(&stored, &latest, stored.until));
}

/* Equal nodes with a ttl of 30 s, which all spoke at time 0. */
static void start_zone(struct outage_member *zone)
{
    for (int i = 0; i < ZONE_SIZE; i++)
        zone[i] = (struct outage_member){.capacity = 1, .ttl = 30, .expires = 30};
}

static void speak(struct outage_member *member, double now)
{
    member->spoke = now;
    member->expires = now + member->ttl;
    member->kept = (struct kept_share){0};
}

static void fall_silent(struct outage_member *member)
{
    member->silenced = member->expires;
    member->kept =
        (struct kept_share){.reason = KEPT_IN_DOUBT,
                            .until = member->expires + outage_get_window(member->ttl, &patient)};
}

static void a_lone_node_loses_its_share_once_the_others_speak(void **state)
{
    (void)state;
    struct outage_member zone[ZONE_SIZE];
    start_zone(zone);
    for (int i = 1; i < ZONE_SIZE; i++)
        speak(&zone[i], 25);
    fall_silent(&zone[0]);
    for (int i = 1; i <= 8; i++) {
        outage_judge(zone, ZONE_SIZE, 30 + i, &patient);
        assert_int_equal(zone[0].kept.reason, KEPT_IN_DOUBT);
        speak(&zone[i], 30 + i);
    }
    assert_true(isinf(outage_judge(zone, ZONE_SIZE, 39, &patient)));
    assert_int_equal(zone[0].kept.reason, KEPT_NOT);
}

static void timers_that_run_out_one_by_one_make_one_outage(void **state)
{
    (void)state;
    static const double ttls[] = {30, 40, 100, 120, 200};
    struct outage_member zone[ZONE_SIZE];
    start_zone(zone);
    for (int i = 0; i < 5; i++)
        zone[i].expires = zone[i].ttl = ttls[i];
    for (int i = 0; i < 5; i++) {
        for (int k = 5; k < ZONE_SIZE; k++)
            speak(&zone[k], ttls[i] + 0.5);
        fall_silent(&zone[i]);
        outage_judge(zone, ZONE_SIZE, ttls[i] + 1, &patient);
        for (int k = 0; k <= i; k++)
            assert_int_equal(zone[k].kept.reason, i < 2 ? KEPT_IN_DOUBT : KEPT_IN_OUTAGE);
    }
    for (int i = 0; i < 3; i++)
        speak(&zone[i], 390);
    assert_true(outage_judge(zone, ZONE_SIZE, 400, &patient) == 401);
    assert_int_equal(zone[3].kept.reason, KEPT_IN_OUTAGE);
    assert_true(isinf(outage_judge(zone, ZONE_SIZE, 401, &patient)));
}

/* Whether the first of `silent` nodes keeps its share, when the others have no ttl. */
static bool is_held(size_t silent, size_t count, double capacity, struct outage_settings settings)
{
    struct outage_member zone[ZONE_SIZE];
    start_zone(zone);
    for (size_t i = 0; i < count; i++) {
        zone[i].expires = i < silent ? 30 : INFINITY;
        zone[i].capacity = i < silent ? capacity : 1;
    }
    fall_silent(&zone[0]);
    outage_judge(zone, count, 30, &settings);
    return zone[0].kept.reason != KEPT_NOT;
}

static void an_outage_needs_three_nodes_and_a_share_of_nodes_or_capacity(void **state)
{
    (void)state;
    struct outage_settings half = {0.5, 300}, off = {0.3, 0};
    assert_false(is_held(1, 2, 1, patient) || is_held(2, 2, 1, patient));
    assert_true(is_held(3, 10, 1, patient) && is_held(3, 10, 0.01, patient));
    assert_false(is_held(3, 10, 1, half));
    assert_true(is_held(3, 10, 3, half));
    assert_false(is_held(10, 10, 1, off));
}

static void nobody_waits_for_nodes_with_a_far_longer_ttl(void **state)
{
    (void)state;
    struct outage_member zone[ZONE_SIZE];
    start_zone(zone);
    for (int i = 1; i < ZONE_SIZE; i++)
        zone[i].expires = zone[i].ttl = HOUR;
    fall_silent(&zone[0]);
    assert_true(isinf(outage_judge(zone, ZONE_SIZE, 30, &patient)));
}

static void a_late_second_outage_has_a_hold_of_its_own(void **state)
{
    (void)state;
    struct outage_member zone[ZONE_SIZE];
    start_zone(zone);
    zone[0].kept = (struct kept_share){.reason = KEPT_IN_OUTAGE, .until = 40};
    for (int i = 1; i < 5; i++)
        fall_silent(&zone[i]);
    assert_true(outage_judge(zone, ZONE_SIZE, 30, &patient) == 40);
    assert_true(outage_judge(zone, ZONE_SIZE, 40, &patient) == 330);
    assert_int_equal(zone[0].kept.reason, KEPT_NOT);
}

static void after_a_restart_a_kept_node_has_its_ttl_to_speak(void **state)
{
    (void)state;
    struct outage_member zone[ZONE_SIZE];
    start_zone(zone);
    zone[0].kept = (struct kept_share){.reason = KEPT_IN_OUTAGE, .until = -HOUR};
    assert_true(outage_judge(zone, ZONE_SIZE, 0, &patient) == 30);
}

static void place_two_nodes(struct fixture *fixture)
{
    place(fixture, "{'nodes': [{'id': 'a', 'capacity': 9, 'ttl': 1}, {'id': 'b', 'capacity': 5}],"
                   " 'contents': [{'id': 'c', 'items': [{'id': 0, 'size': 6, 'utility': 1}]}]}");
}

static bool must_wait(const struct ledger *ledger)
{
    return turn_must_wait(ledger->state, tree_get(&ledger->placements, "default"));
}

static void a_hold_is_stored_and_outlasts_the_node(void **state)
{
    struct fixture *fixture = *state;
    place_two_nodes(fixture);
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    reporting_set_damping(&draft, "a", flap((struct damping){0}, 5, 1, 1));
    reporting_set_silent(&draft, "a", false);
    commit(fixture, &draft);
    assert_true(must_wait(fixture->ledger));
    static const char *const writes[] = {"{'nodes': [{'id': 'a', 'ttl': null}]}",
                                         "{'remove': {'nodes': ['a']}}",
                                         "{'nodes': [{'id': 'a', 'capacity': 9}]}"};
    for (size_t i = 0; i < 3; i++) {
        update(fixture, writes[i]);
        assert_true(state_is_held_out(fixture->ledger->state, "a"));
        assert_true(state_is_silent(fixture->ledger->state, "a") == (i != 1));
        assert_catches_up(fixture, NULL);
    }
}

static void set_kept(struct fixture *fixture, bool is_kept)
{
    struct draft draft;
    draft_begin(&draft, fixture->ledger);
    if (is_kept)
        reporting_keep_share(&draft, "a", (struct kept_share){KEPT_IN_OUTAGE, START, 0});
    else
        reporting_set_silent(&draft, "a", false);
    commit(fixture, &draft);
}

static void a_kept_share_needs_a_solve_only_if_it_missed_one(void **state)
{
    struct fixture *fixture = *state;
    place_two_nodes(fixture);
    const struct ledger *before = refcount_retain(fixture->ledger);
    set_kept(fixture, true);
    assert_catches_up(fixture, before);
    assert_true(must_wait(fixture->ledger));
    set_kept(fixture, false);
    assert_false(must_wait(fixture->ledger));
    assert_int_equal(fixture->ledger->state->revision, before->state->revision);
    assert_int_equal(tree_count(&fixture->ledger->stale), 0);

    set_kept(fixture, true);
    place(fixture, "{'contents': [{'id': 'd', 'only_on': ['a'],"
                   " 'items': [{'id': 0, 'size': 1, 'utility': 1}]}]}");
    assert_int_equal(plan_of(fixture, "a")->items->used, 6);
    set_kept(fixture, false);
    publish(fixture, solve(fixture));
    assert_int_equal(plan_of(fixture, "a")->items->used, 7);
    refcount_release(before);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_penalty_halves_in_a_half_life),
        cmocka_unit_test(flapping_is_held_out_at_any_ttl),
        cmocka_unit_test(a_silence_each_night_is_no_flapping),
        cmocka_unit_test(a_hold_grows_up_to_its_ceiling),
        cmocka_unit_test(each_further_hold_is_longer_until_the_flaps_are_forgotten),
        cmocka_unit_test(a_shorter_ttl_shortens_no_hold_but_settings_do),
        cmocka_unit_test(a_held_out_node_is_seldom_stored_and_never_released_early),
        cmocka_unit_test(a_lone_node_loses_its_share_once_the_others_speak),
        cmocka_unit_test(timers_that_run_out_one_by_one_make_one_outage),
        cmocka_unit_test(an_outage_needs_three_nodes_and_a_share_of_nodes_or_capacity),
        cmocka_unit_test(nobody_waits_for_nodes_with_a_far_longer_ttl),
        cmocka_unit_test(a_late_second_outage_has_a_hold_of_its_own),
        cmocka_unit_test(after_a_restart_a_kept_node_has_its_ttl_to_speak),
        WITH_STORE(a_hold_is_stored_and_outlasts_the_node),
        WITH_STORE(a_kept_share_needs_a_solve_only_if_it_missed_one),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
