noinst_LIBRARIES += libdelivery.a
libdelivery_a_SOURCES = \
	src/delivery/backoff.h \
	src/delivery/delivery.c src/delivery/delivery.h \
	src/delivery/push_hosts.c src/delivery/push_hosts.h \
	src/delivery/signature.c src/delivery/signature.h

check_PROGRAMS += tests/unit/delivery_test
tests_unit_delivery_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_delivery_test_LDADD = libdelivery.a libhttp.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)
