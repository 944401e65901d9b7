bin_PROGRAMS += scoped
scoped_LDADD = libdaemon.a $(LAYERS) $(LAYER_LIBS)
scoped_DEPENDENCIES = libdaemon.a $(LAYERS)
scoped_SOURCES = src/scoped/main.c

# supervisord is the same daemon behind another front end.
noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES =
libdaemon_a_SOURCES += src/scoped/arguments.c src/scoped/arguments.h
libdaemon_a_SOURCES += src/scoped/control_host.c
libdaemon_a_SOURCES += src/scoped/daemon.c src/scoped/daemon.h
libdaemon_a_SOURCES += src/scoped/env_watch.c
libdaemon_a_SOURCES += src/scoped/event_log.c src/scoped/event_log.h
libdaemon_a_SOURCES += src/scoped/front_end.h
libdaemon_a_SOURCES += src/scoped/pid_file.c
libdaemon_a_SOURCES += src/scoped/project.c src/scoped/project.h
libdaemon_a_SOURCES += src/scoped/reload.c
libdaemon_a_SOURCES += src/scoped/signals.c
libdaemon_a_SOURCES += src/scoped/socket_guard.c src/scoped/socket_guard.h
libdaemon_a_SOURCES += src/scoped/systemd.c src/scoped/systemd.h
libdaemon_a_SOURCES += src/scoped/trace.c
dist_man_MANS += man/scoped.8
