noinst_LIBRARIES += libcontrol.a
libcontrol_a_SOURCES =
libcontrol_a_SOURCES += src/control/socket.c src/control/socket.h
