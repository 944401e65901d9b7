# A target is NAME.c and the folder seeds/NAME. scripts/fuzz finds, builds and runs them.
EXTRA_DIST += tests/fuzz

tests/fuzz/%.fuzzer: tests/fuzz/%.c $(LAYERS) libscopectl.a
	@$(MKDIR_P) $(@D)
	$(AM_V_CCLD)$(COMPILE) -fsanitize=fuzzer $(LDFLAGS) -o $@ $< \
		libscopectl.a $(LAYERS) $(LAYER_LIBS)

# Without libev, which also defines the names of libevent's functions.
tests/fuzz/xmlrpc_call.fuzzer: tests/fuzz/xmlrpc_call.c libgateway.a libxmlrpc.a libclient.a libbase.a
	@$(MKDIR_P) $(@D)
	$(AM_V_CCLD)$(COMPILE) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(JANSSON_LIBS) $(HTTP_LIBS)
