UNIT_CPPFLAGS = $(AM_CPPFLAGS) -I$(srcdir)/tests/unit $(CMOCKA_CFLAGS)

check_LIBRARIES = libbrute.a
libbrute_a_CPPFLAGS = $(UNIT_CPPFLAGS)
libbrute_a_SOURCES = \
	tests/unit/support/brute.c tests/unit/support/brute.h \
	tests/unit/support/tiny.c tests/unit/support/tiny.h \
	tests/unit/support/interrupter.h \
	tests/unit/support/unit.h

check_PROGRAMS += tests/unit/check_test
tests_unit_check_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_check_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/best_copies_test
tests_unit_best_copies_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_best_copies_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/first_placement_test
tests_unit_first_placement_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_first_placement_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/solver_test
tests_unit_solver_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_solver_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/anytime_test
tests_unit_anytime_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_anytime_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/dense_test
tests_unit_dense_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_dense_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/search_test
tests_unit_search_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_search_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/recount_test
tests_unit_recount_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_recount_test_LDADD = libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/replan_test
tests_unit_replan_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_replan_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/guarantee_test
tests_unit_guarantee_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_guarantee_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/pricing_test
tests_unit_pricing_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_pricing_test_LDADD = libsolver.a libbase.a $(CMOCKA_LIBS)

EXTRA_DIST += tests/fuzz tests/release tests/scenario tests/service tests/support

check_PROGRAMS += tests/unit/payback_test
tests_unit_payback_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_payback_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)
