noinst_LIBRARIES += libapi.a
libapi_a_SOURCES = \
	src/api/access.c src/api/access.h \
	src/api/api.c src/api/api.h src/api/handlers.h \
	src/api/backups.c \
	src/api/body.c src/api/body.h \
	src/api/dry_run.c src/api/dry_run.h \
	src/api/exposition.c src/api/exposition.h \
	src/api/intake.c src/api/intake.h \
	src/api/metrics.c \
	src/api/objects.c \
	src/api/placements.c \
	src/api/poll.c src/api/poll.h \
	src/api/reply.c src/api/reply.h \
	src/api/reports.c \
	src/api/status.c \
	src/api/traffic.c src/api/traffic.h \
	src/api/whereabouts.c \
	src/api/writes.c
