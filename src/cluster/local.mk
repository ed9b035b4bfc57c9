noinst_LIBRARIES += libcluster.a
libcluster_a_SOURCES = \
	src/cluster/cluster.c src/cluster/cluster.h \
	src/cluster/leases.c src/cluster/leases.h \
	src/cluster/membership.c src/cluster/membership.h

check_PROGRAMS += tests/unit/sharing_test
tests_unit_sharing_test_SOURCES = tests/unit/sharing_test.c $(LEDGER_SUPPORT)
tests_unit_sharing_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_sharing_test_LDADD = $(tests_unit_ledger_test_LDADD)
