if GATEWAY
pkglibexec_PROGRAMS += supervisorctl
dist_man_MANS += man/supervisorctl.1
supervisorctl_LDADD = libxmlrpc.a libsupervisord.a libconfig.a libspec.a libbase.a \
	$(INIH_LIBS) $(JANSSON_LIBS) $(HTTP_LIBS)
supervisorctl_LDFLAGS = $(AM_LDFLAGS) -Wl,--as-needed
supervisorctl_SOURCES = src/supervisord/ctl/ctl.h src/supervisord/ctl/main.c
supervisorctl_SOURCES += src/supervisord/ctl/call.c src/supervisord/ctl/commands.c
supervisorctl_SOURCES += src/supervisord/ctl/groups.c src/supervisord/ctl/processes.c
supervisorctl_SOURCES += src/supervisord/ctl/http.c src/supervisord/ctl/http.h
supervisorctl_SOURCES += src/supervisord/ctl/prompt.c src/supervisord/ctl/tail.c
endif
