EXTRA_DIST += .eslintrc.json src/gateway/web/page

if GATEWAY
# All but main, so that the fuzzer can link it.
noinst_LIBRARIES += libgateway.a
libgateway_a_SOURCES =
libgateway_a_SOURCES += src/gateway/access.c src/gateway/access.h
libgateway_a_SOURCES += src/gateway/broker.c src/gateway/broker.h
libgateway_a_SOURCES += src/gateway/exchange.c src/gateway/exchange.h
libgateway_a_SOURCES += src/gateway/gateway.c src/gateway/gateway.h
libgateway_a_SOURCES += src/gateway/listener.c src/gateway/listener.h
libgateway_a_SOURCES += src/gateway/privileges.c src/gateway/privileges.h
libgateway_a_SOURCES += src/gateway/probes.c src/gateway/probes.h
libgateway_a_SOURCES += src/gateway/query.c src/gateway/query.h
libgateway_a_SOURCES += src/gateway/routes.c src/gateway/routes.h
libgateway_a_SOURCES += src/gateway/rpc/actions.c
libgateway_a_SOURCES += src/gateway/rpc/call.c src/gateway/rpc/call.h
libgateway_a_SOURCES += src/gateway/rpc/info.c
libgateway_a_SOURCES += src/gateway/rpc/logs.c
libgateway_a_SOURCES += src/gateway/rpc/methods.c src/gateway/rpc/methods.h
libgateway_a_SOURCES += src/gateway/rpc/processes.c src/gateway/rpc/processes.h
libgateway_a_SOURCES += src/gateway/rpc/tail.c src/gateway/rpc/tail.h
libgateway_a_SOURCES += src/gateway/server.c src/gateway/server.h
libgateway_a_SOURCES += src/gateway/sha1.c src/gateway/sha1.h
libgateway_a_SOURCES += src/gateway/web/page.c src/gateway/web/relay.c src/gateway/web/web.h
nodist_libgateway_a_SOURCES = page_files.c
CLEANFILES += page_files.c

page_files.c: $(filter-out %.d.ts,$(wildcard $(srcdir)/src/gateway/web/page/*))
	$(AM_V_GEN)$(srcdir)/scripts/lib/embed $^ >$@.new && mv $@.new $@

bin_PROGRAMS += scoped-gateway
scoped_gateway_SOURCES = src/gateway/main.c
scoped_gateway_LDADD = libgateway.a libxmlrpc.a libclient.a libsupervisord.a libconfig.a \
	libprotocol.a libspec.a libbase.a $(INIH_LIBS) $(JANSSON_LIBS) $(HTTP_LIBS)

dist_man_MANS += man/scoped-gateway.8
endif
