EXTRA_DIST += tests/bench

bench: $(bin_PROGRAMS)
	PYTHONPATH=$(abs_srcdir)/tests $${PYTHON:-python3} -m bench --build $(abs_builddir) $(BENCH_FLAGS)
.PHONY: bench
