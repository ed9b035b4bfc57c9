bin_PROGRAMS += ggap-agent
ggap_agent_SOURCES = \
	src/agent/agent.c src/agent/agent.h \
	src/agent/channel.c src/agent/channel.h \
	src/agent/main.c \
	src/agent/origin_headers.c src/agent/origin_headers.h \
	src/agent/poller.c src/agent/poller.h \
	src/agent/reporter.c src/agent/reporter.h \
	src/agent/settings.h \
	src/agent/traffic_sender.c src/agent/traffic_sender.h \
	src/agent/count/backlog.c src/agent/count/backlog.h \
	src/agent/count/byte_counts.c src/agent/count/byte_counts.h \
	src/agent/count/collector.c src/agent/count/collector.h \
	src/agent/count/meter.c src/agent/count/meter.h \
	src/agent/count/request_line.c src/agent/count/request_line.h \
	src/agent/count/request_log.c src/agent/count/request_log.h \
	src/agent/count/tally.c src/agent/count/tally.h \
	src/agent/serve/cors.c src/agent/serve/cors.h \
	src/agent/serve/demands.c src/agent/serve/demands.h \
	src/agent/serve/dispatcher.c src/agent/serve/dispatcher.h \
	src/agent/serve/exchange.c src/agent/serve/exchange.h \
	src/agent/serve/extent.c src/agent/serve/extent.h \
	src/agent/serve/fields.c src/agent/serve/fields.h \
	src/agent/serve/file_reply.c src/agent/serve/file_reply.h \
	src/agent/serve/health.c src/agent/serve/health.h \
	src/agent/serve/listener.c src/agent/serve/listener.h \
	src/agent/serve/local.c src/agent/serve/local.h \
	src/agent/serve/health_probes.c src/agent/serve/health_probes.h \
	src/agent/serve/relay.c src/agent/serve/relay.h \
	src/agent/serve/route_poller.c src/agent/serve/route_poller.h \
	src/agent/serve/routes.c src/agent/serve/routes.h \
	src/agent/serve/saved_routes.c src/agent/serve/saved_routes.h \
	src/agent/serve/serving.c src/agent/serve/serving.h \
	src/agent/serve/upstream.c src/agent/serve/upstream.h \
	src/agent/fill/agent_plan.c src/agent/fill/agent_plan.h \
	src/agent/fill/cache.c src/agent/fill/cache.h \
	src/agent/fill/cache_state.c src/agent/fill/cache_state.h \
	src/agent/fill/database.c src/agent/fill/database.h \
	src/agent/fill/disk.c src/agent/fill/disk.h \
	src/agent/fill/download.c src/agent/fill/download.h \
	src/agent/fill/fetcher.c src/agent/fill/fetcher.h \
	src/agent/fill/file_store.c src/agent/fill/file_store.h \
	src/agent/fill/grace.c src/agent/fill/grace.h \
	src/agent/fill/head.c src/agent/fill/head.h \
	src/agent/fill/index.c src/agent/fill/index.h \
	src/agent/fill/index_format.c src/agent/fill/index_format.h \
	src/agent/fill/index_rows.c src/agent/fill/index_rows.h \
	src/agent/fill/item_table.c src/agent/fill/item_table.h \
	src/agent/fill/job.c src/agent/fill/job.h \
	src/agent/fill/kept_index.c src/agent/fill/kept_index.h \
	src/agent/fill/key_groups.h \
	src/agent/fill/links.c src/agent/fill/links.h \
	src/agent/fill/location.c src/agent/fill/location.h \
	src/agent/fill/neighbors.c src/agent/fill/neighbors.h \
	src/agent/fill/origin_queues.c src/agent/fill/origin_queues.h \
	src/agent/fill/origins.c src/agent/fill/origins.h \
	src/agent/fill/on_demand.c src/agent/fill/on_demand.h \
	src/agent/fill/partials.c src/agent/fill/partials.h \
	src/agent/fill/piece_versions.c src/agent/fill/piece_versions.h \
	src/agent/fill/planned_item.c src/agent/fill/planned_item.h \
	src/agent/fill/provenance.c src/agent/fill/provenance.h \
	src/agent/fill/prefetch.c src/agent/fill/prefetch.h \
	src/agent/fill/reconcile.c src/agent/fill/reconcile.h \
	src/agent/fill/revalidation.c src/agent/fill/revalidation.h \
	src/agent/fill/sharing.c src/agent/fill/sharing.h \
	src/agent/fill/source.c src/agent/fill/source.h \
	src/agent/fill/tasks.c src/agent/fill/tasks.h \
	src/agent/fill/throttle.c src/agent/fill/throttle.h
ggap_agent_LDADD = libhttp.a libmodel.a libjson.a libworkers.a libbase.a $(DEPS_LIBS)

check_PROGRAMS += tests/unit/location_test
tests_unit_location_test_SOURCES = tests/unit/location_test.c src/agent/fill/location.c
tests_unit_location_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_location_test_LDADD = libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/health_test
tests_unit_health_test_SOURCES = tests/unit/health_test.c src/agent/serve/health.c
tests_unit_health_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_health_test_LDADD = libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/routes_test
tests_unit_routes_test_SOURCES = tests/unit/routes_test.c src/agent/serve/routes.c
tests_unit_routes_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_routes_test_LDADD = libmodel.a libjson.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/counting_test
tests_unit_counting_test_SOURCES = tests/unit/counting_test.c src/agent/count/backlog.c \
	src/agent/count/byte_counts.c src/agent/count/request_line.c src/agent/count/request_log.c \
	src/agent/count/collector.c src/agent/count/meter.c src/agent/count/tally.c
tests_unit_counting_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_counting_test_LDADD = libmodel.a libjson.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)
