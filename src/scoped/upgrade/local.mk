# A library, so that tests can link it without the daemon.
noinst_LIBRARIES += libupgrade.a
libupgrade_a_SOURCES =
libupgrade_a_SOURCES += src/scoped/upgrade/format_1.c src/scoped/upgrade/format_1.h
libupgrade_a_SOURCES += src/scoped/upgrade/groups.c src/scoped/upgrade/groups.h
libupgrade_a_SOURCES += src/scoped/upgrade/specs.c src/scoped/upgrade/specs.h
libupgrade_a_SOURCES += src/scoped/upgrade/state.c src/scoped/upgrade/state.h
libupgrade_a_SOURCES += src/scoped/upgrade/succession.c src/scoped/upgrade/succession.h
libupgrade_a_SOURCES += src/scoped/upgrade/tree.c src/scoped/upgrade/tree.h
libupgrade_a_SOURCES += src/scoped/upgrade/trial.c src/scoped/upgrade/trial.h
libupgrade_a_SOURCES += src/scoped/upgrade/upgrade.c src/scoped/upgrade/upgrade.h
