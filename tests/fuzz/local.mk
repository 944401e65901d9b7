# A target is NAME.c and the folder seeds/NAME. scripts/fuzz finds, builds and runs them.
EXTRA_DIST += tests/fuzz

tests/fuzz/%.fuzzer: tests/fuzz/%.c $(LAYERS) libscopectl.a
	@$(MKDIR_P) $(@D)
	$(AM_V_CCLD)$(COMPILE) -fsanitize=fuzzer $(LDFLAGS) -o $@ $< \
		libscopectl.a $(LAYERS) $(LAYER_LIBS)

tests/fuzz/xmlrpc_call.fuzzer: tests/fuzz/xmlrpc_call.c libgateway.a libxmlrpc.a $(LAYERS)
	@$(MKDIR_P) $(@D)
	$(AM_V_CCLD)$(COMPILE) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(LAYER_LIBS) $(HTTP_LIBS)
