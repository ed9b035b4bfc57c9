bin_PROGRAMS += ggap-agent
ggap_agent_SOURCES = \
	src/agent/agent.c src/agent/agent.h \
	src/agent/agent_plan.c src/agent/agent_plan.h \
	src/agent/cache.c src/agent/cache.h \
	src/agent/disk.c src/agent/disk.h \
	src/agent/download.c src/agent/download.h \
	src/agent/fetcher.c src/agent/fetcher.h \
	src/agent/file_store.c src/agent/file_store.h \
	src/agent/index.c src/agent/index.h \
	src/agent/link.c src/agent/link.h \
	src/agent/location.c src/agent/location.h \
	src/agent/main.c \
	src/agent/neighbors.c src/agent/neighbors.h \
	src/agent/settings.h \
	src/agent/tasks.c src/agent/tasks.h \
	src/agent/throttle.c src/agent/throttle.h
ggap_agent_LDADD = libhttp.a libmodel.a libjson.a libbase.a $(DEPS_LIBS)

check_PROGRAMS += tests/unit/location_test
tests_unit_location_test_SOURCES = tests/unit/location_test.c src/agent/location.c
tests_unit_location_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_location_test_LDADD = libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)
