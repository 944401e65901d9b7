noinst_LIBRARIES += libspec.a
libspec_a_SOURCES =
libspec_a_SOURCES += src/spec/builder.c src/spec/builder.h
libspec_a_SOURCES += src/spec/draft.c src/spec/draft.h
libspec_a_SOURCES += src/spec/intern.c src/spec/intern.h
libspec_a_SOURCES += src/spec/layout.c src/spec/layout.h
libspec_a_SOURCES += src/spec/spec.c src/spec/spec.h
libspec_a_SOURCES += src/spec/cron.c src/spec/cron.h
