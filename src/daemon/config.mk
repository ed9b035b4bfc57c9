noinst_LIBRARIES += libconfig.a
libconfig_a_SOURCES = \
	src/daemon/config.c src/daemon/config.h \
	src/daemon/config_access.c src/daemon/config_access.h \
	src/daemon/config_file.c src/daemon/config_file.h \
	src/daemon/config_options.c src/daemon/config_options.h

check_PROGRAMS += tests/unit/config_test
tests_unit_config_test_CPPFLAGS = $(UNIT_CPPFLAGS) -DSOURCE_DIRECTORY='"$(abs_srcdir)"'
tests_unit_config_test_LDADD = libconfig.a libdelivery.a libhttp.a libstore.a libsolver.a \
	libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)
