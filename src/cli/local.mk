bin_PROGRAMS += ggap
ggap_SOURCES = \
	src/cli/audit.c src/cli/audit.h \
	src/cli/backup.c \
	src/cli/claim.c src/cli/claim.h \
	src/cli/commands.h \
	src/cli/export.c \
	src/cli/import.c \
	src/cli/interrupt.c src/cli/interrupt.h \
	src/cli/main.c \
	src/cli/problem.c src/cli/problem.h \
	src/cli/progress.c src/cli/progress.h \
	src/cli/restore.c \
	src/cli/solve.c \
	src/cli/verify.c
ggap_LDADD = libimport.a libplanner.a libzone.a libhttp.a libstore.a libmodel.a libsolver.a libbase.a \
	$(DEPS_LIBS)
