noinst_LIBRARIES += libconfig.a
libconfig_a_SOURCES = \
	src/daemon/config.c src/daemon/config.h \
	src/daemon/config_file.c src/daemon/config_file.h \
	src/daemon/config_options.c src/daemon/config_options.h
