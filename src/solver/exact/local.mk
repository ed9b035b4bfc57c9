libsolver_a_SOURCES += \
	src/solver/exact/exact.c src/solver/exact/exact.h \
	src/solver/exact/program.c src/solver/exact/program.h

check_PROGRAMS += tests/unit/exact_test
tests_unit_exact_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_exact_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)
