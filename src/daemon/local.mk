bin_PROGRAMS += ggapd
ggapd_SOURCES = \
	src/daemon/guard.c src/daemon/guard.h \
	src/daemon/main.c \
	src/daemon/push_dispatch.c src/daemon/push_dispatch.h \
	src/daemon/reloading.c src/daemon/reloading.h \
	src/daemon/supervisor.c src/daemon/supervisor.h
ggapd_LDADD = libconfig.a libapi.a libweb.a libexplain.a libplanner.a libdelivery.a libcluster.a \
	libledger.a libhttp.a libstore.a libmodel.a libsolver.a libforecast.a libjson.a libworkers.a libbase.a \
	$(DEPS_LIBS)
