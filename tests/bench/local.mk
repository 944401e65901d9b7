# Static, so that the dynamic loader does not hide what a supervisor costs.
EXTRA_PROGRAMS = tests/bench/floor tests/bench/probe tests/bench/spew
CLEANFILES += $(EXTRA_PROGRAMS)
EXTRA_DIST += tests/bench

tests_bench_floor_LDFLAGS = -static
tests_bench_probe_LDFLAGS = -static
tests_bench_probe_SOURCES = tests/bench/probe.c tests/bench/record.c tests/bench/record.h
tests_bench_spew_LDFLAGS = -static
tests_bench_spew_SOURCES = tests/bench/spew.c tests/bench/record.c tests/bench/record.h
