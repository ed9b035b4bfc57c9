noinst_LIBRARIES += libreplay.a
libreplay_a_SOURCES = \
	src/replay/caches.c src/replay/caches.h \
	src/replay/copies.c src/replay/copies.h \
	src/replay/disks.c src/replay/disks.h \
	src/replay/document.c src/replay/document.h \
	src/replay/library.c src/replay/library.h \
	src/replay/network.c src/replay/network.h \
	src/replay/page.c src/replay/page.h \
	src/replay/planning.c src/replay/planning.h \
	src/replay/plot.c src/replay/plot.h \
	src/replay/run.c src/replay/run.h \
	src/replay/schedule.c src/replay/schedule.h \
	src/replay/score.c src/replay/score.h \
	src/replay/study.c src/replay/study.h \
	src/replay/trace.c src/replay/trace.h

check_PROGRAMS += tests/unit/replay_test
tests_unit_replay_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_replay_test_LDADD = libreplay.a libmodel.a libsolver.a libjson.a libbase.a $(DEPS_LIBS) \
	$(CMOCKA_LIBS)
