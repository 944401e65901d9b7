noinst_LIBRARIES += libloop.a
libloop_a_SOURCES =
libloop_a_SOURCES += src/loop/descriptor.c src/loop/descriptor.h
libloop_a_SOURCES += src/loop/loop.c src/loop/loop.h
libloop_a_SOURCES += src/loop/offload.c src/loop/offload.h
libloop_a_SOURCES += src/loop/thread.c src/loop/thread.h
