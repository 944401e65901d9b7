# A library, so that tests can link it without the daemon.
noinst_LIBRARIES += libupgrade.a
libupgrade_a_SOURCES =
libupgrade_a_SOURCES += src/upgrade/format_1.c
libupgrade_a_SOURCES += src/upgrade/groups.c
libupgrade_a_SOURCES += src/upgrade/preflight.h src/upgrade/preflight_child.c
libupgrade_a_SOURCES += src/upgrade/preflight_parent.c
libupgrade_a_SOURCES += src/upgrade/restore.c src/upgrade/restore.h
libupgrade_a_SOURCES += src/upgrade/specs.c
libupgrade_a_SOURCES += src/upgrade/state.c src/upgrade/state.h
libupgrade_a_SOURCES += src/upgrade/tree.c src/upgrade/tree.h
libupgrade_a_SOURCES += src/upgrade/upgrade.c src/upgrade/upgrade.h
