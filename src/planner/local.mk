noinst_LIBRARIES += libplanner.a
libplanner_a_SOURCES = \
	src/planner/condition_log.c src/planner/condition_log.h \
	src/planner/dry_run.c src/planner/dry_run.h \
	src/planner/effective_demand.c src/planner/effective_demand.h \
	src/planner/effective_problem.c src/planner/effective_problem.h \
	src/planner/fetch_charges.c src/planner/fetch_charges.h \
	src/planner/forecast_rates.c src/planner/forecast_rates.h \
	src/planner/improver.c src/planner/improver.h \
	src/planner/item_weights.c src/planner/item_weights.h \
	src/planner/liveness.c src/planner/liveness.h \
	src/planner/node_timer.c src/planner/node_timer.h \
	src/planner/outage.c src/planner/outage.h \
	src/planner/outage_watch.c src/planner/outage_watch.h \
	src/planner/planner.c src/planner/planner.h \
	src/planner/round.c src/planner/round.h \
	src/planner/turn.c src/planner/turn.h \
	src/planner/zone_demand.c src/planner/zone_demand.h \
	src/planner/zone_history.c src/planner/zone_history.h \
	src/planner/zone_instance.c src/planner/zone_instance.h \
	src/planner/zone_solve.c src/planner/zone_solve.h

check_PROGRAMS += tests/unit/silence_test
tests_unit_silence_test_SOURCES = tests/unit/silence_test.c $(LEDGER_SUPPORT)
tests_unit_silence_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_silence_test_LDADD = $(tests_unit_ledger_test_LDADD)
