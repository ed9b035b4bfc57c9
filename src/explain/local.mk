noinst_LIBRARIES += libexplain.a
libexplain_a_SOURCES = \
	src/explain/quote.c src/explain/quote.h \
	src/explain/survey.c src/explain/survey.h \
	src/explain/verdict.c src/explain/verdict.h
