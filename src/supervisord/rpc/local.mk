if GATEWAY
noinst_LIBRARIES += libxmlrpc.a
libxmlrpc_a_SOURCES =
libxmlrpc_a_SOURCES += src/supervisord/rpc/base64.c src/supervisord/rpc/base64.h
libxmlrpc_a_SOURCES += src/supervisord/rpc/faults.h src/supervisord/rpc/xmlrpc.h
libxmlrpc_a_SOURCES += src/supervisord/rpc/xmlrpc_read.c src/supervisord/rpc/xmlrpc_write.c
endif
