noinst_LIBRARIES += libbase.a
libbase_a_SOURCES = \
	src/base/arena.c src/base/arena.h \
	src/base/blob.c src/base/blob.h \
	src/base/buffer.c src/base/buffer.h \
	src/base/clock.c src/base/clock.h \
	src/base/command.c src/base/command.h \
	src/base/decode.c src/base/decode.h \
	src/base/error.c src/base/error.h \
	src/base/fingerprint.h \
	src/base/globs.c src/base/globs.h \
	src/base/gzip.c src/base/gzip.h \
	src/base/histogram.h \
	src/base/invariant.h \
	src/base/log.c src/base/log.h \
	src/base/lookup.c src/base/lookup.h \
	src/base/memory.c src/base/memory.h \
	src/base/compact.c src/base/compact.h \
	src/base/random.h \
	src/base/refcount.c src/base/refcount.h \
	src/base/service.c src/base/service.h \
	src/base/text.c src/base/text.h \
	src/base/tree.c src/base/tree.h \
	src/base/units.c src/base/units.h \
	src/base/url.c src/base/url.h \
	src/base/yaml_tree.c src/base/yaml_tree.h

noinst_LIBRARIES += libworkers.a
libworkers_a_SOURCES = \
	src/base/idle_job.c src/base/idle_job.h \
	src/base/workers.c src/base/workers.h

check_PROGRAMS += tests/unit/log_test
tests_unit_log_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_log_test_LDADD = libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/units_test
tests_unit_units_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_units_test_LDADD = libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/workers_test
tests_unit_workers_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_workers_test_LDADD = libworkers.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/containers_test
tests_unit_containers_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_containers_test_LDADD = libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/decode_test
tests_unit_decode_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_decode_test_LDADD = libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)
