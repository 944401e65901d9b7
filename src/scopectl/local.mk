# All but main, so that the tests can link it.
noinst_LIBRARIES += libscopectl.a
libscopectl_a_SOURCES =
libscopectl_a_SOURCES += src/scopectl/canvas.c src/scopectl/canvas.h
libscopectl_a_SOURCES += src/scopectl/change.c
libscopectl_a_SOURCES += src/scopectl/client.c src/scopectl/client.h
libscopectl_a_SOURCES += src/scopectl/command.c src/scopectl/command.h
libscopectl_a_SOURCES += src/scopectl/complete.c
libscopectl_a_SOURCES += src/scopectl/format.c src/scopectl/format.h
libscopectl_a_SOURCES += src/scopectl/help.c
libscopectl_a_SOURCES += src/scopectl/invocation.c
libscopectl_a_SOURCES += src/scopectl/lines.c
libscopectl_a_SOURCES += src/scopectl/progress.c
libscopectl_a_SOURCES += src/scopectl/run.c
libscopectl_a_SOURCES += src/scopectl/sibling.c src/scopectl/sibling.h
libscopectl_a_SOURCES += src/scopectl/snapshot.c src/scopectl/snapshot.h
libscopectl_a_SOURCES += src/scopectl/states.c
libscopectl_a_SOURCES += src/scopectl/top/frame.c
libscopectl_a_SOURCES += src/scopectl/top/model.c src/scopectl/top/model.h
libscopectl_a_SOURCES += src/scopectl/top/top.c
libscopectl_a_SOURCES += src/scopectl/transient.c
libscopectl_a_SOURCES += src/scopectl/attach.c
libscopectl_a_SOURCES += src/scopectl/tty_modes.c src/scopectl/tty_modes.h
libscopectl_a_SOURCES += src/scopectl/tree.c src/scopectl/tree.h
libscopectl_a_SOURCES += src/scopectl/up.c
libscopectl_a_SOURCES += src/scopectl/views/chart.c src/scopectl/views/chart.h
libscopectl_a_SOURCES += src/scopectl/views/chart_svg.c
libscopectl_a_SOURCES += src/scopectl/views/chart_text.c
libscopectl_a_SOURCES += src/scopectl/views/events.c
libscopectl_a_SOURCES += src/scopectl/views/history.c
libscopectl_a_SOURCES += src/scopectl/views/inspect.c
libscopectl_a_SOURCES += src/scopectl/views/logs.c src/scopectl/views/logs_since.c
libscopectl_a_SOURCES += src/scopectl/views/member.c
libscopectl_a_SOURCES += src/scopectl/views/metrics.c
libscopectl_a_SOURCES += src/scopectl/views/status.c
libscopectl_a_SOURCES += src/scopectl/views/timeline.c
libscopectl_a_SOURCES += src/scopectl/views/web.c
libscopectl_a_SOURCES += src/scopectl/views/views.h
AM_CPPFLAGS += $(NCURSES_CFLAGS)

bin_PROGRAMS += scopectl
scopectl_SOURCES = src/scopectl/main.c
scopectl_LDADD = libscopectl.a libclient.a libsupervisord.a libconfig.a libprotocol.a \
	 libspec.a libbase.a \
	$(INIH_LIBS) $(JANSSON_LIBS) $(NCURSES_LIBS)

dist_man_MANS += man/scopectl.1

bashcompletiondir = $(datadir)/bash-completion/completions
zshcompletiondir = $(datadir)/zsh/site-functions
bashcompletion_DATA = etc/completions/bash/scopectl etc/completions/bash/scoped
zshcompletion_DATA = etc/completions/zsh/_scopectl etc/completions/zsh/_scoped
