check_PROGRAMS += tests/unit/unit
TESTS += tests/unit/unit
tests_unit_unit_CPPFLAGS = $(AM_CPPFLAGS) $(CHECK_CFLAGS) -DSOURCE_DIR='"$(abs_srcdir)"'
tests_unit_unit_LDADD = $(LAYERS) $(LAYER_LIBS) $(CHECK_LIBS)
tests_unit_unit_SOURCES = tests/unit/unit.c tests/unit/unit.h
tests_unit_unit_SOURCES += tests/unit/base_duration.c
tests_unit_unit_SOURCES += tests/unit/runtime_http_answer.c
tests_unit_unit_SOURCES += tests/unit/runtime_notify_message.c
tests_unit_unit_SOURCES += tests/unit/output_log.c
tests_unit_unit_SOURCES += tests/unit/runtime_process.c
tests_unit_unit_SOURCES += tests/unit/runtime_listener.c
tests_unit_unit_SOURCES += tests/unit/upgrade_state.c
tests_unit_unit_SOURCES += tests/unit/rehearsal.c tests/unit/rehearsal.h tests/sim/machine.c
tests_unit_unit_SOURCES += tests/unit/core_teardown.c tests/unit/core_failure.c tests/unit/core_requests.c
tests_unit_unit_SOURCES += tests/unit/config_fixture.c tests/unit/config_fixture.h
tests_unit_unit_SOURCES += tests/unit/config_keys.c tests/unit/config_limits.c
tests_unit_unit_SOURCES += tests/unit/config_syntax.c tests/unit/config_tree.c
tests_unit_unit_SOURCES += tests/unit/spec_builder.c tests/unit/spec_cron.c
