AC_INIT([scoped], [0.2.0])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_SRCDIR([src/core/core.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
: "${ARFLAGS=cr}"
AC_SUBST([ARFLAGS])
AM_PROG_AR
AC_PROG_RANLIB

# 32-bit glibc has narrow file sizes, limits and times unless it is asked.
AC_SYS_LARGEFILE
AS_IF([test "$ac_cv_sys_file_offset_bits" = 64], [AC_DEFINE([_TIME_BITS], [64])])

# SCOPED_TRY_FLAG(LIST, FLAG) adds FLAG to LIST if a program builds with it, without a warning.
AC_DEFUN([SCOPED_TRY_FLAG], [
    AC_MSG_CHECKING([whether $CC takes $2])
    saved_CFLAGS=$CFLAGS
    CFLAGS="$CFLAGS -Werror $2"
    AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <stdio.h>]])],
                   [AC_MSG_RESULT([yes]); $1="$$1 $2"], [AC_MSG_RESULT([no])])
    CFLAGS=$saved_CFLAGS
])

AC_ARG_ENABLE([hardening],
              [AS_HELP_STRING([--disable-hardening], [leave out the flags that hinder exploits])])
AS_IF([test "$enable_hardening" != no], [
    AS_CASE(["$CPPFLAGS $CFLAGS"], [*_FORTIFY_SOURCE*], [],
            [SCOPED_TRY_FLAG([HARDENING_CFLAGS], [-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2])])
    SCOPED_TRY_FLAG([HARDENING_CFLAGS], [-fstack-protector-strong])
    SCOPED_TRY_FLAG([HARDENING_CFLAGS], [-fstack-clash-protection])
    SCOPED_TRY_FLAG([HARDENING_CFLAGS], [-fcf-protection])
    SCOPED_TRY_FLAG([HARDENING_CFLAGS], [-fPIE])
    AS_CASE([$LDFLAGS], [*-static*], [], [SCOPED_TRY_FLAG([HARDENING_LDFLAGS], [-fPIE -pie])])
    SCOPED_TRY_FLAG([HARDENING_LDFLAGS], [[-Wl,-z,relro,-z,now,-z,noexecstack]])
])
AC_SUBST([HARDENING_CFLAGS])
AC_SUBST([HARDENING_LDFLAGS])

AC_CHECK_LIB([ev], [ev_loop_new], [AC_SUBST([EV_LIBS], [-lev])],
             [AC_MSG_ERROR([libev is missing (Debian: libev-dev)])])
PKG_CHECK_MODULES([INIH], [inih])
PKG_CHECK_MODULES([JANSSON], [jansson])

# Only `scopectl top` uses ncurses, but every call of scopectl would wait for it to be loaded. So it
# is linked in where that works, unless NCURSES_LIBS is given.
given_ncurses=$NCURSES_LIBS
PKG_CHECK_MODULES([NCURSES], [ncursesw])
AS_IF([test -z "$given_ncurses"], [
    AC_MSG_CHECKING([whether ncurses can be linked in])
    static_ncurses="-Wl,--push-state,-Bstatic $NCURSES_LIBS -Wl,--pop-state"
    saved_LIBS=$LIBS
    LIBS="$HARDENING_LDFLAGS $static_ncurses $LIBS"
    AC_LINK_IFELSE([AC_LANG_CALL([], [newterm])],
                   [AC_MSG_RESULT([yes]); NCURSES_LIBS=$static_ncurses], [AC_MSG_RESULT([no])])
    LIBS=$saved_LIBS
])

AC_ARG_ENABLE([gateway],
              [AS_HELP_STRING([--disable-gateway], [leave out the programs that speak HTTP])])
AS_IF([test "$enable_gateway" != no], [
    PKG_CHECK_MODULES([HTTP], [libevent_extra >= 2.1 libevent_core expat], [], [AC_MSG_ERROR(
        [libevent or expat is missing (Debian: libevent-dev libexpat1-dev); see --disable-gateway])])
])
AM_CONDITIONAL([GATEWAY], [test "$enable_gateway" != no])

# Only the tests need Check, so make looks it up: it may be installed after configure has run.
AC_SUBST([CHECK_CFLAGS], ['`$(PKG_CONFIG) --cflags check`'])
AC_SUBST([CHECK_LIBS], ['`$(PKG_CONFIG) --libs check`'])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
