noinst_LIBRARIES += libforecast.a
libforecast_a_SOURCES = \
	src/forecast/arrivals.c src/forecast/arrivals.h \
	src/forecast/codec.c \
	src/forecast/counts.c src/forecast/counts.h \
	src/forecast/forecast.h \
	src/forecast/item_shares.c src/forecast/item_shares.h \
	src/forecast/mixture.c src/forecast/mixture.h \
	src/forecast/new_rows.c src/forecast/new_rows.h \
	src/forecast/pool.c src/forecast/pool.h \
	src/forecast/pruning.c src/forecast/pruning.h \
	src/forecast/queries.c \
	src/forecast/renewal.c

check_PROGRAMS += tests/unit/forecast_test
tests_unit_forecast_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_forecast_test_LDADD = libforecast.a libbase.a $(CMOCKA_LIBS)
