noinst_LIBRARIES += libplanner.a
libplanner_a_SOURCES = \
	src/planner/planner.c src/planner/planner.h \
	src/planner/rehearsal.c src/planner/rehearsal.h \
	src/planner/round.c src/planner/round.h \
	src/planner/watch.c src/planner/watch.h \
	src/planner/zone_history.c src/planner/zone_history.h \
	src/planner/zone_instance.c src/planner/zone_instance.h \
	src/planner/zone_solve.c src/planner/zone_solve.h
