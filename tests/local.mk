include tests/unit/local.mk
include tests/sim/local.mk
include tests/system/local.mk
include tests/fuzz/local.mk
include tests/bench/local.mk

EXTRA_DIST += tests/.clang-tidy tests/lib tests/machine

.PHONY: test-programs
test-programs: all $(check_PROGRAMS)
