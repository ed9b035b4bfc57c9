noinst_LIBRARIES += libdelivery.a
libdelivery_a_SOURCES = \
	src/delivery/backoff.h \
	src/delivery/delivery.c src/delivery/delivery.h
