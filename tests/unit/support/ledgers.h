/* Drives a ledger and its store without a loop, so that every ordering can be forced. */
#ifndef GGAP_TESTS_LEDGERS_H
#define GGAP_TESTS_LEDGERS_H

#include "base/random.h"
#include "ledger/records.h"
#include "planner/round.h"

struct fixture {
    void *directory;
    struct store *store;
    const struct ledger *ledger;
};

/* A test's state is then a fixture with an empty store. */
int open_fixture(void **state);
int close_fixture(void **state);
#define WITH_STORE(test) cmocka_unit_test_setup_teardown(test, open_fixture, close_fixture)

void commit(struct fixture *fixture, struct draft *draft);
void catch_up(struct store *store, const struct ledger **ledger);
/* Single quotes in the tests' JSON stand for double ones. */
char *as_json(const char *text);
struct update *parse_update(const char *text);
void update(struct fixture *fixture, const char *text);
struct round solve(const struct fixture *fixture);
void publish(struct fixture *fixture, struct round round);
void place(struct fixture *fixture, const char *text);
const struct plan *plan_of(const struct fixture *fixture, const char *node);
/* All that a client can see of a ledger. */
char *describe(const struct ledger *ledger);
void assert_catches_up(const struct fixture *fixture, const struct ledger *from);
void update_at_random(struct fixture *fixture, struct random *random);
/* `seen` has each node's last plan, even after the node has gone. */
void assert_versions_never_repeat(const struct fixture *fixture, const struct ledger *before,
                                  struct tree *seen);
void accept_plans(struct fixture *fixture);
void report_at_random(struct fixture *fixture, struct random *random, double now);
void pin_at_random(struct fixture *fixture, struct random *random);
void replace_at_random(struct fixture *fixture, struct random *random);

#endif
