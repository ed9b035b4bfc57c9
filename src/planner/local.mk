# The way from a state to placements, apart from the planner so that ggap can link it alone.
noinst_LIBRARIES += libzone.a
libzone_a_SOURCES = \
	src/planner/zone_instance.c src/planner/zone_instance.h \
	src/planner/zone_solve.c src/planner/zone_solve.h
