EXTRA_DIST += scripts .ci .clang-format .clang-tidy .dockerignore

# `make FILE.c.lint` is the part of scripts/lint that needs the compiler's flags.
LINT_FLAGS = $(DEFS) $(DEFAULT_INCLUDES) $(tests_unit_unit_CPPFLAGS) $(NCURSES_CFLAGS) \
	$(AM_CFLAGS) -O2 -Werror
# A tenth of the analyzer's usual budget for a function keeps a full run within minutes.
TIDY_FLAGS = -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=20000

%.c.lint: %.c
	@gcc $(LINT_FLAGS) -S -o /dev/null $<
	@clang $(LINT_FLAGS) -fsyntax-only $<
	@clang-tidy --quiet $< -- $(LINT_FLAGS) $(TIDY_FLAGS) >&2
