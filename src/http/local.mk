noinst_LIBRARIES += libhttp.a
libhttp_a_SOURCES = \
	src/http/address.c src/http/address.h \
	src/http/client.c src/http/client.h \
	src/http/request.c src/http/request.h src/http/request_set.h \
	src/http/server.c src/http/server.h \
	src/http/target.c src/http/target.h \
	src/http/timer.h
