noinst_LIBRARIES += libsolver.a
libsolver_a_SOURCES = \
	src/solver/check.c src/solver/check.h src/solver/check_bound.c \
	src/solver/check_demand.c src/solver/check_demand.h \
	src/solver/instance.c src/solver/instance.h \
	src/solver/solution.c src/solver/solution.h \
	src/solver/solver.h
