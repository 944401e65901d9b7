# One make for the whole tree. Each folder adds to these lists in its own local.mk.
bin_PROGRAMS =
sbin_PROGRAMS =
pkglibexec_PROGRAMS =
check_PROGRAMS =
noinst_LIBRARIES =
dist_man_MANS =
TESTS =
CLEANFILES =
EXTRA_DIST = LICENSE docs

dist_doc_DATA = README.md NEWS
guidedir = $(docdir)/docs
guide_DATA = $(wildcard $(srcdir)/docs/*.md $(srcdir)/docs/*.png)

# Some folders are distributed whole. After a build in the source tree they hold its products too.
dist-hook:
	cd $(distdir) && rm -rf $(check_PROGRAMS) $(EXTRA_PROGRAMS) && \
		find . \( -name __pycache__ -o -name .deps -o -name .dirstamp -o -name '*.o' \) \
		-prune -exec rm -rf {} +

AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/src -DSYSCONFDIR='"$(sysconfdir)"' \
	-DBINDIR='"$(bindir)"' $(INIH_CFLAGS) $(JANSSON_CFLAGS) $(HTTP_CFLAGS)
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wshadow -Wswitch-enum -Wstrict-prototypes \
	-Wmissing-prototypes -Wformat=2 -Wvla $(HARDENING_CFLAGS)
AM_LDFLAGS = $(HARDENING_LDFLAGS)

# Upper layers first, as the linker wants them.
LAYERS = libupgrade.a libcontrol.a libclient.a libruntime.a libsupervisord.a libprocess.a \
	liboutput.a libcore.a libconfig.a libprotocol.a libspec.a libloop.a libbase.a
LAYER_LIBS = $(EV_LIBS) $(INIH_LIBS) $(JANSSON_LIBS)

include src/base/local.mk
include src/loop/local.mk
include src/spec/local.mk
include src/protocol/local.mk
include src/config/local.mk
include src/core/local.mk
include src/output/local.mk
include src/runtime/local.mk
include src/process/local.mk
include src/control/local.mk
include src/supervisord/local.mk
include src/supervisord/rpc/local.mk
include src/supervisord/ctl/local.mk
include src/client/local.mk
include src/scoped/local.mk
include src/upgrade/local.mk
include src/scopectl/local.mk
include src/gateway/local.mk
include etc/local.mk
include scripts/local.mk
include tests/local.mk
