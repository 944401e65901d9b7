# The harness puts every program that is built in tests/system/programs on the tests' PATH.
EXTRA_DIST += tests/system
check_PROGRAMS += tests/system/programs/actor
check_PROGRAMS += tests/system/programs/escape tests/system/programs/refuse
