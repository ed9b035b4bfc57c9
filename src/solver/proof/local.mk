libsolver_a_SOURCES += \
	src/solver/proof/branching.c src/solver/proof/branching.h \
	src/solver/proof/decomposition.c src/solver/proof/decomposition.h \
	src/solver/proof/packing.c src/solver/proof/packing.h \
	src/solver/proof/proof.c src/solver/proof/proof.h \
	src/solver/proof/relaxation.c src/solver/proof/relaxation.h \
	src/solver/proof/volume.c src/solver/proof/volume.h

check_PROGRAMS += tests/unit/proof_test
tests_unit_proof_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_proof_test_LDADD = libbrute.a libsolver.a libbase.a $(CMOCKA_LIBS)
