noinst_LIBRARIES += libloop.a
libloop_a_SOURCES = \
	src/loop/loop.c src/loop/loop.h \
	src/loop/offload.c src/loop/offload.h \
	src/loop/thread.c src/loop/thread.h
