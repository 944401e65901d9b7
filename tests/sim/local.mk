check_PROGRAMS += tests/sim/sim
TESTS += tests/sim/sim
tests_sim_sim_LDADD = libcore.a libprotocol.a libspec.a libbase.a
tests_sim_sim_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup
tests_sim_sim_LDFLAGS += -Wl,--wrap=step_member
tests_sim_sim_SOURCES = tests/sim/main.c tests/sim/observed.h tests/sim/check_answers.c
tests_sim_sim_SOURCES += tests/sim/check_overlap.c
tests_sim_sim_SOURCES += tests/sim/check_start_order.c tests/sim/check_stop_order.c
tests_sim_sim_SOURCES += tests/sim/check_health.c tests/sim/causes.c tests/sim/places.c
tests_sim_sim_SOURCES += tests/sim/random_config.c tests/sim/random_config.h
tests_sim_sim_SOURCES += tests/sim/rng.c tests/sim/rng.h
tests_sim_sim_SOURCES += tests/sim/checker.c tests/sim/checker.h
tests_sim_sim_SOURCES += tests/sim/history.c tests/sim/history.h
tests_sim_sim_SOURCES += tests/sim/machine.c tests/sim/machine.h
tests_sim_sim_SOURCES += tests/sim/trace.c tests/sim/trace.h
tests_sim_sim_SOURCES += tests/sim/invariants.c
tests_sim_sim_SOURCES += tests/sim/injection.c tests/sim/injection.h
EXTRA_DIST += tests/sim/bugs.tsv
