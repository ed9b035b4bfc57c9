# Each folder lists its own files in a local.mk.

WARNINGS = -Wall -Wextra
AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/src $(DEPS_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(WARNINGS)
AM_LDFLAGS = -pthread -Wl,--as-needed

bin_PROGRAMS =
noinst_LIBRARIES =
check_PROGRAMS =
EXTRA_PROGRAMS =
EXTRA_DIST = run setup.cfg docs .ci .clang-format .clang-tidy .eslintrc.json .gitignore
EXTRA_DIST += build-aux/configure m4/configure.ac
CLEANFILES =
TESTS = $(check_PROGRAMS)

pkgsysconfdir = $(sysconfdir)/$(PACKAGE)
FILL_IN = sed -e 's|@bindir[@]|$(bindir)|g' -e 's|@docdir[@]|$(docdir)|g' \
	-e 's|@pkglibexecdir[@]|$(pkglibexecdir)|g' \
	-e 's|@pkgsysconfdir[@]|$(pkgsysconfdir)|g' -e 's|@VERSION[@]|$(VERSION)|g'

include src/base/local.mk
include src/json/local.mk
include src/model/local.mk
include src/solver/local.mk
include src/solver/dense/local.mk
include src/solver/paper/local.mk
include src/solver/exact/local.mk
include src/solver/proof/local.mk
include src/forecast/local.mk
include src/store/local.mk
include src/http/local.mk
include src/import/local.mk
include src/ledger/local.mk
include src/cluster/local.mk
include src/delivery/local.mk
include src/planner/local.mk
include src/explain/local.mk
include src/replay/local.mk
include src/web/local.mk
include src/api/local.mk
include src/daemon/config.mk
include src/daemon/local.mk
include src/cli/local.mk
include src/agent/local.mk
include conf/local.mk
include debian/local.mk
include docs/local.mk
include man/local.mk
include systemd/local.mk
include tests/local.mk
include tests/bench/local.mk

dist-hook:
	find $(distdir) -name __pycache__ -prune -exec rm -rf {} +

# For tools that read the sources from any directory.
print-flags:
	@echo -std=c11 $(DEFS) -I$(abs_builddir) -I$(abs_srcdir)/src -I$(abs_srcdir)/tests/unit \
		-D_GNU_SOURCE $(DEPS_CFLAGS) $(CMOCKA_CFLAGS)
print-libraries:
	@echo $(DEPS_LIBS) $(LIBS)
.PHONY: print-flags print-libraries
