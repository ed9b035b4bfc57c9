libsolver_a_SOURCES += \
	src/solver/paper/assignment.h \
	src/solver/paper/bins.c src/solver/paper/bins.h \
	src/solver/paper/fill.c src/solver/paper/fill.h \
	src/solver/paper/matching.c src/solver/paper/matching.h \
	src/solver/paper/paper.c src/solver/paper/paper.h \
	src/solver/paper/profits.c src/solver/paper/profits.h \
	src/solver/paper/relax.c src/solver/paper/relax.h \
	src/solver/paper/round.c src/solver/paper/round.h \
	src/solver/paper/select.c src/solver/paper/select.h \
	src/solver/paper/fallback.c src/solver/paper/fallback.h

check_PROGRAMS += tests/unit/paper_assign_test
tests_unit_paper_assign_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_paper_assign_test_LDADD = libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/paper_select_test
tests_unit_paper_select_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_paper_select_test_LDADD = libsolver.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/paper_solve_test
tests_unit_paper_solve_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_paper_solve_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)
