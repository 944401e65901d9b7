pkglibexec_PROGRAMS += supervisord
dist_man_MANS += man/supervisord.1
supervisord_CPPFLAGS = $(AM_CPPFLAGS) -DBINDIR='"$(bindir)"'
supervisord_LDADD = libdaemon.a $(LAYERS) $(LAYER_LIBS)
supervisord_DEPENDENCIES = libdaemon.a $(LAYERS)
supervisord_SOURCES =
supervisord_SOURCES += src/supervisord/daemon/child_logs.c
supervisord_SOURCES += src/supervisord/daemon/command_line.c src/supervisord/daemon/command_line.h
supervisord_SOURCES += src/supervisord/daemon/groups.c
supervisord_SOURCES += src/supervisord/daemon/input.c
supervisord_SOURCES += src/supervisord/daemon/main.c
supervisord_SOURCES += src/supervisord/daemon/main_log.c
supervisord_SOURCES += src/supervisord/daemon/methods.c
supervisord_SOURCES += src/supervisord/daemon/process.c
supervisord_SOURCES += src/supervisord/daemon/results.c
supervisord_SOURCES += src/supervisord/daemon/startup.c
supervisord_SOURCES += src/supervisord/daemon/supervisor.c src/supervisord/daemon/supervisor.h
