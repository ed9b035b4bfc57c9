bin_PROGRAMS += ggap
ggap_SOURCES = \
	src/cli/apply.c \
	src/cli/backup.c \
	src/cli/client.c src/cli/client.h \
	src/cli/commands.c src/cli/commands.h \
	src/cli/complete.c src/cli/complete.h \
	src/cli/document.c src/cli/document.h \
	src/cli/drain.c \
	src/cli/export.c \
	src/cli/grid.c src/cli/grid.h \
	src/cli/import.c \
	src/cli/ingest.c \
	src/cli/ingest_nodes.c src/cli/ingest_nodes.h \
	src/cli/ingest_sender.c src/cli/ingest_sender.h \
	src/cli/interrupt.c src/cli/interrupt.h \
	src/cli/locate.c \
	src/cli/log.c \
	src/cli/log_files.c src/cli/log_files.h \
	src/cli/log_options.c src/cli/log_options.h \
	src/cli/main.c \
	src/cli/manifest_options.c src/cli/manifest_options.h \
	src/cli/migrate.c \
	src/cli/nodes.c \
	src/cli/origin.c src/cli/origin.h \
	src/cli/outcome.c src/cli/outcome.h \
	src/cli/placement_file.c src/cli/placement_file.h \
	src/cli/plan.c \
	src/cli/problem.c src/cli/problem.h \
	src/cli/progress_line.c src/cli/progress_line.h \
	src/cli/prompt.c src/cli/prompt.h \
	src/cli/publish.c \
	src/cli/publish_batch.c src/cli/publish_batch.h \
	src/cli/publish_report.c src/cli/publish_report.h \
	src/cli/publish_title.c src/cli/publish_title.h \
	src/cli/readmit.c \
	src/cli/replay.c \
	src/cli/replay_options.c src/cli/replay_options.h \
	src/cli/replay_output.c src/cli/replay_output.h \
	src/cli/restore.c \
	src/cli/screen.c src/cli/screen.h \
	src/cli/solve.c \
	src/cli/solve_progress.c src/cli/solve_progress.h \
	src/cli/status.c \
	src/cli/submit.c src/cli/submit.h \
	src/cli/undo.c \
	src/cli/unknown_nodes.c src/cli/unknown_nodes.h \
	src/cli/verification.c src/cli/verification.h \
	src/cli/verify.c \
	src/cli/why.c
ggap_LDADD = libreplay.a \
	libimport.a libplanner.a libledger.a libhttp.a libstore.a libmodel.a libsolver.a libforecast.a \
	libjson.a libbase.a $(DEPS_LIBS)

# bash-completion loads it from here when ggap is first completed.
bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = src/cli/ggap.bash
