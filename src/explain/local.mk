noinst_LIBRARIES += libexplain.a
libexplain_a_SOURCES = \
	src/explain/content_view.c src/explain/content_view.h \
	src/explain/explanation.c src/explain/explanation.h \
	src/explain/file_view.c src/explain/file_view.h \
	src/explain/popularity.c src/explain/popularity.h \
	src/explain/title_view.c src/explain/title_view.h \
	src/explain/outages.c src/explain/outages.h \
	src/explain/unrouted.c src/explain/unrouted.h \
	src/explain/valuation.c src/explain/valuation.h
