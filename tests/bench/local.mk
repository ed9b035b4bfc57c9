# Not the whole folder: that would take in its objects from the build directory.
EXTRA_DIST += $(srcdir)/tests/bench/*.py tests/bench/highs.js

bench: $(bin_PROGRAMS)
	PYTHONPATH=$(abs_srcdir)/tests $${PYTHON:-python3} -m bench --build $(abs_builddir) $(BENCH_FLAGS)
.PHONY: bench

noinst_PROGRAMS += tests/bench/engine-trial
tests_bench_engine_trial_SOURCES = tests/bench/engine_trial.c src/cli/problem.c
tests_bench_engine_trial_LDADD = libplanner.a libledger.a libmodel.a libsolver.a libforecast.a \
	libjson.a libbase.a $(DEPS_LIBS)

tune: tests/bench/engine-trial$(EXEEXT)
	PYTHONPATH=$(abs_srcdir)/tests $${PYTHON:-python3} -m bench.tune --build $(abs_builddir) $(TUNE)
.PHONY: tune
