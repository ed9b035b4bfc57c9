noinst_LIBRARIES += libstore.a
libstore_a_SOURCES = \
	src/store/archive.c src/store/archive.h \
	src/store/checksum_table.c src/store/checksum_table.h \
	src/store/database_hosts.c src/store/database_hosts.h \
	src/store/database_url.c src/store/database_url.h \
	src/store/integrity.c src/store/integrity.h \
	src/store/piece_list.c src/store/piece_list.h \
	src/store/pieces.c src/store/pieces.h \
	src/store/postgres.c src/store/postgres.h \
	src/store/roster.c src/store/roster.h \
	src/store/session.c src/store/session.h \
	src/store/sqlite.c src/store/sqlite.h \
	src/store/sqlite_files.c src/store/sqlite_files.h \
	src/store/sqlite_log.c src/store/sqlite_log.h \
	src/store/sqlite_schema.c src/store/sqlite_schema.h \
	src/store/store.c src/store/store.h \
	src/store/tables.c src/store/tables.h \
	src/store/text_array.c src/store/text_array.h

check_PROGRAMS += tests/unit/store_test
tests_unit_store_test_SOURCES = tests/unit/store_test.c tests/unit/support/scratch.h \
	tests/unit/support/database.h tests/unit/support/records.h
tests_unit_store_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_store_test_LDADD = libstore.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/integrity_test
tests_unit_integrity_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_integrity_test_LDADD = $(tests_unit_store_test_LDADD)

check_PROGRAMS += tests/unit/pieces_test
tests_unit_pieces_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_pieces_test_LDADD = $(tests_unit_store_test_LDADD)

check_PROGRAMS += tests/unit/postgres_test
tests_unit_postgres_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_postgres_test_LDADD = $(tests_unit_store_test_LDADD)

check_PROGRAMS += tests/unit/roster_test
tests_unit_roster_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_roster_test_LDADD = $(tests_unit_store_test_LDADD)
