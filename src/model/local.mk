noinst_LIBRARIES += libmodel.a
libmodel_a_SOURCES = \
	src/model/assignment.c src/model/assignment.h \
	src/model/assignment_digest.c src/model/assignment_digest.h \
	src/model/byte_range.c src/model/byte_range.h \
	src/model/change.c src/model/change.h \
	src/model/change_summary.c src/model/change_summary.h \
	src/model/condition.c src/model/condition.h \
	src/model/damping.c src/model/damping.h \
	src/model/content.c src/model/content.h \
	src/model/demand.c src/model/demand.h \
	src/model/displacement.c src/model/displacement.h \
	src/model/field_edits.c src/model/field_edits.h \
	src/model/field_types.c src/model/field_types.h \
	src/model/file_packing.c src/model/file_packing.h \
	src/model/file_rows.c src/model/file_rows.h \
	src/model/file_set.h \
	src/model/files.c src/model/files.h \
	src/model/fill.c src/model/fill.h \
	src/model/fill_mode.c src/model/fill_mode.h \
	src/model/id.c src/model/id.h \
	src/model/input_fields.c src/model/input_fields.h \
	src/model/inventory.c src/model/inventory.h \
	src/model/item.c src/model/item.h \
	src/model/item_identity.c src/model/item_identity.h \
	src/model/measurement.c src/model/measurement.h \
	src/model/mistakes.c src/model/mistakes.h \
	src/model/node.c src/model/node.h \
	src/model/pair.h \
	src/model/placement.c src/model/placement.h \
	src/model/plan.c src/model/plan.h \
	src/model/plan_history.c src/model/plan_history.h \
	src/model/plan_input.c src/model/plan_input.h \
	src/model/plan_write.c src/model/plan_write.h \
	src/model/progress.c src/model/progress.h \
	src/model/reason.c src/model/reason.h \
	src/model/report.c src/model/report.h \
	src/model/reversal.c src/model/reversal.h \
	src/model/reversing.c src/model/reversing.h \
	src/model/route_choice.c src/model/route_choice.h \
	src/model/route_definition.c src/model/route_definition.h \
	src/model/route_entry.c src/model/route_entry.h \
	src/model/route_items.c src/model/route_items.h \
	src/model/route_map.c src/model/route_map.h \
	src/model/route_ranking.c src/model/route_ranking.h \
	src/model/route_reader.c src/model/route_reader.h \
	src/model/route_request.c src/model/route_request.h \
	src/model/route_table.c src/model/route_table.h \
	src/model/route_view.c src/model/route_view.h \
	src/model/route_writer.c src/model/route_writer.h \
	src/model/schema.c src/model/schema.h \
	src/model/scope.c src/model/scope.h \
	src/model/state.c src/model/state.h \
	src/model/traffic.c src/model/traffic.h \
	src/model/trust.c src/model/trust.h \
	src/model/update.c src/model/update.h \
	src/model/url_index.c src/model/url_index.h \
	src/model/url_parts.c src/model/url_parts.h \
	src/model/url_patterns.c src/model/url_patterns.h \
	src/model/url_template.c src/model/url_template.h

check_PROGRAMS += tests/unit/model_test
tests_unit_model_test_SOURCES = tests/unit/model_test.c tests/unit/support/problem_text.h
tests_unit_model_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_model_test_LDADD = libmodel.a libjson.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/placement_test
tests_unit_placement_test_CPPFLAGS = $(UNIT_CPPFLAGS)
tests_unit_placement_test_LDADD = libplanner.a libledger.a libmodel.a libsolver.a libforecast.a \
	libjson.a libbase.a $(DEPS_LIBS) $(CMOCKA_LIBS)
