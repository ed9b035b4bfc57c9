noinst_LIBRARIES += libjson.a
libjson_a_SOURCES = \
	src/json/advice.c src/json/advice.h \
	src/json/allocation.c src/json/allocation.h \
	src/json/limits.c src/json/limits.h \
	src/json/reader.c src/json/reader.h \
	src/json/splitter.c src/json/splitter.h \
	src/json/value.c src/json/value.h \
	src/json/write.c src/json/write.h

check_PROGRAMS += tests/unit/splitter_test
tests_unit_splitter_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_splitter_test_LDADD = libjson.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/allocation_test
tests_unit_allocation_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_allocation_test_LDFLAGS = -Wl,--wrap=malloc -Wl,--wrap=memory_has_room
tests_unit_allocation_test_LDADD = libjson.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)
