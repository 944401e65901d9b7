# The harness puts every program that is built in tests/system/programs on the tests' PATH.
EXTRA_DIST += tests/system
check_PROGRAMS += tests/system/programs/actor
check_PROGRAMS += tests/system/programs/escape tests/system/programs/refuse
check_PROGRAMS += tests/system/programs/false_clock.so
tests_system_programs_false_clock_so_SOURCES = tests/system/programs/false_clock.c
tests_system_programs_false_clock_so_CFLAGS = $(AM_CFLAGS) -fPIC
tests_system_programs_false_clock_so_LINK = $(CC) -shared -o $@
check_PROGRAMS += tests/system/programs/fail_call tests/system/programs/fail_allocation.so
tests_system_programs_fail_call_SOURCES = tests/system/programs/fail_call.c tests/system/programs/sabotage.h
tests_system_programs_fail_allocation_so_SOURCES = tests/system/programs/fail_allocation.c
tests_system_programs_fail_allocation_so_CFLAGS = $(AM_CFLAGS) -fPIC
tests_system_programs_fail_allocation_so_LINK = $(CC) -shared -o $@
check_PROGRAMS += tests/system/programs/hold_child.so
tests_system_programs_hold_child_so_SOURCES = tests/system/programs/hold_child.c
tests_system_programs_hold_child_so_CFLAGS = $(AM_CFLAGS) -fPIC
tests_system_programs_hold_child_so_LINK = $(CC) -shared -o $@
