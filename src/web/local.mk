# Built into ggapd, each under its name without the folder.
WEB_FILES = \
	src/web/page/icon.svg \
	src/web/page/index.html

noinst_LIBRARIES += libweb.a
libweb_a_SOURCES = src/web/files.c src/web/files.h
nodist_libweb_a_SOURCES = web_files.c
EXTRA_DIST += src/web/embed.sh $(WEB_FILES)
CLEANFILES += web_files.c

web_files.c: src/web/embed.sh $(WEB_FILES) openapi.json Makefile
	$(AM_V_GEN)$(SHELL) $(srcdir)/src/web/embed.sh $(srcdir) $(WEB_FILES) openapi.json \
		>$@.new && mv $@.new $@
