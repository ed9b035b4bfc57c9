# Built into ggapd, each under its name without the folder.
WEB_FILES = \
	src/web/page/alerts.js \
	src/web/page/api.js \
	src/web/page/axes.js \
	src/web/page/base.css \
	src/web/page/capacity.js \
	src/web/page/changes.js \
	src/web/page/cluster.js \
	src/web/page/contents.js \
	src/web/page/data.js \
	src/web/page/dom.js \
	src/web/page/format.js \
	src/web/page/icon.svg \
	src/web/page/index.html \
	src/web/page/layout.js \
	src/web/page/live.js \
	src/web/page/main.js \
	src/web/page/map-tools.js \
	src/web/page/map.css \
	src/web/page/map.js \
	src/web/page/marks.js \
	src/web/page/network.js \
	src/web/page/node.js \
	src/web/page/panels.css \
	src/web/page/parts.js \
	src/web/page/plot.js \
	src/web/page/savings-chart.js \
	src/web/page/savings.css \
	src/web/page/savings.js \
	src/web/page/scales.js \
	src/web/page/shell.js \
	src/web/page/trends.js \
	src/web/page/troubles.js \
	src/web/page/view.js \
	src/web/page/zones.js

noinst_LIBRARIES += libweb.a
libweb_a_SOURCES = src/web/files.c src/web/files.h
nodist_libweb_a_SOURCES = web_files.c
EXTRA_DIST += src/web/embed.sh src/web/page/types.js $(WEB_FILES)
CLEANFILES += web_files.c

web_files.c: src/web/embed.sh $(WEB_FILES) openapi.json Makefile
	$(AM_V_GEN)$(SHELL) $(srcdir)/src/web/embed.sh $(srcdir) $(WEB_FILES) openapi.json \
		>$@.new && mv $@.new $@
