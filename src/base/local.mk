noinst_LIBRARIES += libbase.a
libbase_a_SOURCES = \
	src/base/blob.c src/base/blob.h \
	src/base/clock.c src/base/clock.h \
	src/base/log.c src/base/log.h \
	src/base/units.c src/base/units.h \
	src/base/memory.c src/base/memory.h \
	src/base/random.h

noinst_LIBRARIES += libworkers.a
libworkers_a_SOURCES = src/base/workers.c src/base/workers.h
