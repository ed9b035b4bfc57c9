noinst_LIBRARIES += libsolver.a
libsolver_a_SOURCES = \
	src/solver/assessment.c src/solver/assessment.h \
	src/solver/best_copies.c src/solver/best_copies.h \
	src/solver/budget.h \
	src/solver/check/bound.c \
	src/solver/check/check.c src/solver/check/check.h \
	src/solver/check/coarse.c src/solver/check/coarse.h \
	src/solver/check/copies.c src/solver/check/copies.h \
	src/solver/check/demand.c src/solver/check/demand.h \
	src/solver/check/levels.c \
	src/solver/duals.h \
	src/solver/engine.c src/solver/engine.h \
	src/solver/fetch_costs.c src/solver/fetch_costs.h \
	src/solver/first/filling.c src/solver/first/filling.h \
	src/solver/first/first_placement.c src/solver/first/first_placement.h \
	src/solver/first/requested.c src/solver/first/requested.h \
	src/solver/first/singles.c src/solver/first/singles.h \
	src/solver/first/trim.c src/solver/first/trim.h \
	src/solver/general_method.c src/solver/general_method.h \
	src/solver/guarantee.c src/solver/guarantee.h \
	src/solver/history.h \
	src/solver/instance.c src/solver/instance.h \
	src/solver/lp/lp.c src/solver/lp/lp.h \
	src/solver/measured.c src/solver/measured.h \
	src/solver/method.c src/solver/method.h \
	src/solver/needs.c src/solver/needs.h \
	src/solver/payback.c src/solver/payback.h \
	src/solver/presolve/facilities.c src/solver/presolve/facilities.h \
	src/solver/presolve/neighborhoods.c src/solver/presolve/neighborhoods.h \
	src/solver/presolve/presolved.c src/solver/presolve/presolved.h \
	src/solver/presolve/rows.c src/solver/presolve/rows.h \
	src/solver/prices/descent.c src/solver/prices/descent.h \
	src/solver/prices/kernel.c src/solver/prices/kernel.h \
	src/solver/prices/kernel_avx2.c \
	src/solver/prices/kernel_avx512.c \
	src/solver/prices/kernel_vector.h \
	src/solver/prices/pass.c src/solver/prices/pass.h \
	src/solver/prices/patterns.c src/solver/prices/patterns.h \
	src/solver/prices/pricing.c src/solver/prices/pricing.h \
	src/solver/prices/reduced_profit.c src/solver/prices/reduced_profit.h \
	src/solver/prices/table.c src/solver/prices/table.h \
	src/solver/queue.h \
	src/solver/ranking.c src/solver/ranking.h \
	src/solver/replan.c src/solver/replan.h \
	src/solver/search/anneal.c src/solver/search/anneal.h \
	src/solver/search/annealing_state.c src/solver/search/annealing_state.h \
	src/solver/search/candidate_list.c src/solver/search/candidate_list.h \
	src/solver/search/exhaustive.c src/solver/search/exhaustive.h \
	src/solver/search/knapsack.c src/solver/search/knapsack.h \
	src/solver/search/layout.c src/solver/search/layout.h \
	src/solver/search/mend.c src/solver/search/mend.h \
	src/solver/search/moves.h \
	src/solver/search/moves_content.c \
	src/solver/search/moves_copy.c \
	src/solver/search/moves_repack.c \
	src/solver/search/multistart.c src/solver/search/multistart.h \
	src/solver/search/penalty.h \
	src/solver/search/probes.c src/solver/search/probes.h \
	src/solver/search/recount.c src/solver/search/recount.h \
	src/solver/search/repair.c src/solver/search/repair.h \
	src/solver/search/schedule.c src/solver/search/schedule.h \
	src/solver/search/selection_pool.c src/solver/search/selection_pool.h \
	src/solver/search/tuning.c src/solver/search/tuning.h \
	src/solver/solution.c src/solver/solution.h \
	src/solver/solver.c src/solver/solver.h \
	src/solver/thread_pool.c src/solver/thread_pool.h \
	src/solver/vector/avx2.h \
	src/solver/vector/avx512.h \
	src/solver/vector/operations.h \
	src/solver/vector/portable.h \
	src/solver/zone_shape.c src/solver/zone_shape.h
