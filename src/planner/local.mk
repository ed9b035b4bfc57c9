# The way from a state to placements, apart from the planner so that ggap can link it alone.
noinst_LIBRARIES += libzone.a
libzone_a_SOURCES = \
	src/planner/zone_history.c src/planner/zone_history.h \
	src/planner/zone_instance.c src/planner/zone_instance.h \
	src/planner/zone_solve.c src/planner/zone_solve.h

noinst_LIBRARIES += libplanner.a
libplanner_a_SOURCES = \
	src/planner/backup.c src/planner/backup.h \
	src/planner/draft.c src/planner/draft.h \
	src/planner/drawing.c src/planner/drawing.h \
	src/planner/holdings.c src/planner/holdings.h \
	src/planner/reporting.c src/planner/reporting.h \
	src/planner/watch.c src/planner/watch.h \
	src/planner/journal.c src/planner/journal.h \
	src/planner/ledger.c src/planner/ledger.h \
	src/planner/planner.c src/planner/planner.h \
	src/planner/record_kinds.c src/planner/record_kinds.h \
	src/planner/records.c src/planner/records.h \
	src/planner/round.c src/planner/round.h

# Several daemons on one store.
libplanner_a_SOURCES += \
	src/planner/cluster.c src/planner/cluster.h \
	src/planner/leases.c src/planner/leases.h \
	src/planner/membership.c src/planner/membership.h

# Answers to "what if?" and "why?".
libplanner_a_SOURCES += \
	src/planner/quote.c src/planner/quote.h \
	src/planner/rehearsal.c src/planner/rehearsal.h \
	src/planner/survey.c src/planner/survey.h \
	src/planner/verdict.c src/planner/verdict.h

check_PROGRAMS += tests/unit/ledger_test
LEDGER_SUPPORT = tests/unit/support/ledgers.c tests/unit/support/ledgers.h
tests_unit_ledger_test_SOURCES = tests/unit/ledger_test.c $(LEDGER_SUPPORT)
tests_unit_ledger_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_ledger_test_LDADD = libplanner.a libzone.a libstore.a libmodel.a libsolver.a libbase.a \
	$(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/sharing_test
tests_unit_sharing_test_SOURCES = tests/unit/sharing_test.c $(LEDGER_SUPPORT)
tests_unit_sharing_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_sharing_test_LDADD = $(tests_unit_ledger_test_LDADD)
