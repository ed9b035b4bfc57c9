noinst_LIBRARIES += libledger.a
libledger_a_SOURCES = \
	src/ledger/assignment_records.c src/ledger/assignment_records.h \
	src/ledger/backup.c src/ledger/backup.h \
	src/ledger/changes/change_log.c src/ledger/changes/change_log.h \
	src/ledger/changes/inverse.c src/ledger/changes/inverse.h \
	src/ledger/changes/log_records.c src/ledger/changes/log_records.h \
	src/ledger/changes/recording.c src/ledger/changes/recording.h \
	src/ledger/changes/undoing.c src/ledger/changes/undoing.h \
	src/ledger/damping_records.c src/ledger/damping_records.h \
	src/ledger/displacements.c src/ledger/displacements.h \
	src/ledger/displacing.c src/ledger/displacing.h \
	src/ledger/draft.c src/ledger/draft.h \
	src/ledger/drops.c src/ledger/drops.h \
	src/ledger/holdings.c src/ledger/holdings.h \
	src/ledger/indexes.c src/ledger/indexes.h \
	src/ledger/journal.c src/ledger/journal.h \
	src/ledger/ledger.c src/ledger/ledger.h \
	src/ledger/measuring.c src/ledger/measuring.h \
	src/ledger/pins.c src/ledger/pins.h \
	src/ledger/plan_builder.c src/ledger/plan_builder.h \
	src/ledger/publishing.c src/ledger/publishing.h \
	src/ledger/record_kinds.c src/ledger/record_kinds.h \
	src/ledger/records.c src/ledger/records.h \
	src/ledger/reporting.c src/ledger/reporting.h \
	src/ledger/traffic/attribution.c src/ledger/traffic/attribution.h \
	src/ledger/traffic/counting.c src/ledger/traffic/counting.h \
	src/ledger/traffic/coverage.c src/ledger/traffic/coverage.h \
	src/ledger/traffic/packed_sample.c src/ledger/traffic/packed_sample.h \
	src/ledger/traffic/savings.c src/ledger/traffic/savings.h \
	src/ledger/traffic/top_paths.c src/ledger/traffic/top_paths.h \
	src/ledger/traffic/traffic_records.c src/ledger/traffic/traffic_records.h \
	src/ledger/traffic/traffic_step.c src/ledger/traffic/traffic_step.h \
	src/ledger/traffic/zone_traffic.c src/ledger/traffic/zone_traffic.h \
	src/ledger/updating.c src/ledger/updating.h \
	src/ledger/zone_forecast.c src/ledger/zone_forecast.h

check_PROGRAMS += tests/unit/ledger_test
LEDGER_SUPPORT = tests/unit/support/ledgers.c tests/unit/support/ledgers.h
tests_unit_ledger_test_SOURCES = tests/unit/ledger_test.c $(LEDGER_SUPPORT)
tests_unit_ledger_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_ledger_test_LDADD = libplanner.a libcluster.a libledger.a libstore.a libmodel.a \
	libsolver.a libforecast.a libjson.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/drops_test
tests_unit_drops_test_SOURCES = tests/unit/drops_test.c $(LEDGER_SUPPORT)
tests_unit_drops_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_drops_test_LDADD = $(tests_unit_ledger_test_LDADD)

check_PROGRAMS += tests/unit/displacing_test
tests_unit_displacing_test_SOURCES = tests/unit/displacing_test.c $(LEDGER_SUPPORT)
tests_unit_displacing_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_displacing_test_LDADD = $(tests_unit_ledger_test_LDADD)

check_PROGRAMS += tests/unit/change_log_test
tests_unit_change_log_test_SOURCES = tests/unit/change_log_test.c $(LEDGER_SUPPORT)
tests_unit_change_log_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_change_log_test_LDADD = $(tests_unit_ledger_test_LDADD)

check_PROGRAMS += tests/unit/traffic_test
tests_unit_traffic_test_SOURCES = tests/unit/traffic_test.c $(LEDGER_SUPPORT)
tests_unit_traffic_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_traffic_test_LDADD = $(tests_unit_ledger_test_LDADD)
