noinst_LIBRARIES += libsolver.a
libsolver_a_SOURCES = \
	src/solver/budget.h \
	src/solver/check/check.c src/solver/check/check.h \
	src/solver/check/bound.c \
	src/solver/check/copies.c src/solver/check/copies.h \
	src/solver/check/demand.c src/solver/check/demand.h \
	src/solver/engine.c src/solver/engine.h \
	src/solver/guarantee.c src/solver/guarantee.h \
	src/solver/history.h \
	src/solver/instance.c src/solver/instance.h \
	src/solver/lp/guard.c src/solver/lp/guard.h \
	src/solver/market/cover.c src/solver/market/cover.h \
	src/solver/market/market.c src/solver/market/market.h \
	src/solver/market/reach.c src/solver/market/reach.h \
	src/solver/market/rows.c src/solver/market/rows.h \
	src/solver/prices/appraisal.c src/solver/prices/appraisal.h \
	src/solver/prices/descent.c src/solver/prices/descent.h \
	src/solver/prices/kernel.c src/solver/prices/kernel.h \
	src/solver/prices/kernel_avx2.c \
	src/solver/prices/kernel_avx512.c \
	src/solver/prices/kernel_vector.h \
	src/solver/prices/pass.c src/solver/prices/pass.h \
	src/solver/prices/patterns.c src/solver/prices/patterns.h \
	src/solver/prices/pricing.c src/solver/prices/pricing.h \
	src/solver/prices/table.c src/solver/prices/table.h \
	src/solver/ranking.c src/solver/ranking.h \
	src/solver/replan.c src/solver/replan.h \
	src/solver/search/anneal.c src/solver/search/anneal.h \
	src/solver/search/exhaustive.c src/solver/search/exhaustive.h \
	src/solver/search/field.c src/solver/search/field.h \
	src/solver/search/layout.c src/solver/search/layout.h \
	src/solver/search/mend.c src/solver/search/mend.h \
	src/solver/search/menu.c src/solver/search/menu.h \
	src/solver/search/moves.h \
	src/solver/search/moves_content.c \
	src/solver/search/moves_copy.c \
	src/solver/search/moves_repack.c \
	src/solver/search/race.c src/solver/search/race.h \
	src/solver/search/repair.c src/solver/search/repair.h \
	src/solver/search/schedule.c src/solver/search/schedule.h \
	src/solver/search/selection.c src/solver/search/selection.h \
	src/solver/search/walker.c src/solver/search/walker.h \
	src/solver/solution.c src/solver/solution.h \
	src/solver/solver.c src/solver/solver.h \
	src/solver/team.c src/solver/team.h
