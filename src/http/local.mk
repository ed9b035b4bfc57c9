noinst_LIBRARIES += libhttp.a
libhttp_a_SOURCES = \
	src/http/address.c src/http/address.h \
	src/http/blocking.c src/http/blocking.h \
	src/http/client.c src/http/client.h \
	src/http/cutoff.c src/http/cutoff.h \
	src/http/head.c src/http/head.h \
	src/http/hosts.c src/http/hosts.h \
	src/http/connection.c src/http/connection.h \
	src/http/multi.c src/http/multi.h \
	src/http/remote.c src/http/remote.h \
	src/http/remote_options.c src/http/remote_options.h \
	src/http/negotiation.c \
	src/http/request.c src/http/request.h src/http/request_set.h \
	src/http/retry_after.c src/http/retry_after.h \
	src/http/server.c src/http/server.h \
	src/http/status.c src/http/status.h \
	src/http/target.c src/http/target.h \
	src/http/tls.c src/http/tls.h \
	src/http/tokens.c src/http/tokens.h \
	src/http/timer.h

check_PROGRAMS += tests/unit/address_test
tests_unit_address_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_address_test_LDADD = libhttp.a libbase.a $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/server_test
tests_unit_server_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_server_test_LDADD = libhttp.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

EXTRA_DIST += tests/unit/support/capture.h tests/unit/support/loop.h

check_PROGRAMS += tests/unit/cutoff_test
tests_unit_cutoff_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_cutoff_test_LDADD = libhttp.a libbase.a $(CMOCKA_LIBS)
