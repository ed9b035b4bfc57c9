noinst_LIBRARIES += libapi.a
libapi_a_SOURCES = \
	src/api/access.c src/api/access.h \
	src/api/api.c src/api/api.h src/api/handlers.h \
	src/api/backups.c \
	src/api/barrier.c src/api/barrier.h \
	src/api/body.c src/api/body.h \
	src/api/changes.c \
	src/api/content_placement.c \
	src/api/drop_guard.c src/api/drop_guard.h \
	src/api/dry_run.c src/api/dry_run.h \
	src/api/exposition.c src/api/exposition.h \
	src/api/intake.c src/api/intake.h \
	src/api/locate.c \
	src/api/log_page.c \
	src/api/members.h \
	src/api/metrics.c \
	src/api/node_routes.c \
	src/api/node_state.c src/api/node_state.h \
	src/api/objects.c \
	src/api/overview.c \
	src/api/pages.c \
	src/api/placements.c \
	src/api/plans.c \
	src/api/poll.c src/api/poll.h \
	src/api/precondition.c src/api/precondition.h \
	src/api/readmission.c \
	src/api/reply.c src/api/reply.h \
	src/api/reply_cache.c src/api/reply_cache.h \
	src/api/reports.c \
	src/api/request_stats.c src/api/request_stats.h \
	src/api/route_feed.c src/api/route_feed.h \
	src/api/savings.c \
	src/api/search.c \
	src/api/status.c \
	src/api/timeline.c src/api/timeline.h \
	src/api/traffic.c \
	src/api/write_log.c src/api/write_log.h \
	src/api/writes.c

# The anchors come first.
OPENAPI_FILES = \
	$(srcdir)/src/api/openapi/anchors.yaml \
	$(srcdir)/src/api/openapi/common.yaml \
	$(srcdir)/src/api/openapi/paths/input.yaml \
	$(srcdir)/src/api/openapi/paths/placement.yaml \
	$(srcdir)/src/api/openapi/paths/nodes.yaml \
	$(srcdir)/src/api/openapi/paths/traffic.yaml \
	$(srcdir)/src/api/openapi/paths/operation.yaml \
	$(srcdir)/src/api/openapi/input.yaml \
	$(srcdir)/src/api/openapi/placement.yaml \
	$(srcdir)/src/api/openapi/delivery.yaml \
	$(srcdir)/src/api/openapi/silence.yaml \
	$(srcdir)/src/api/openapi/routing.yaml \
	$(srcdir)/src/api/openapi/traffic.yaml \
	$(srcdir)/src/api/openapi/log.yaml \
	$(srcdir)/src/api/openapi/dashboard.yaml

noinst_PROGRAMS = src/api/openapi/merge
src_api_openapi_merge_LDADD = $(DEPS_LIBS)
EXTRA_DIST += $(OPENAPI_FILES)
CLEANFILES += openapi.json

openapi.json: src/api/openapi/merge$(EXEEXT) $(OPENAPI_FILES)
	$(AM_V_GEN)src/api/openapi/merge$(EXEEXT) $(OPENAPI_FILES) >$@.new && mv $@.new $@
