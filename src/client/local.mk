noinst_LIBRARIES += libclient.a
libclient_a_SOURCES =
libclient_a_SOURCES += src/client/connection.c src/client/connection.h
libclient_a_SOURCES += src/client/fields.h
libclient_a_SOURCES += src/client/locate.c src/client/locate.h
libclient_a_SOURCES += src/client/project.c src/client/project.h
libclient_a_SOURCES += src/client/prometheus.c src/client/prometheus.h
