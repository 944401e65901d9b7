noinst_LIBRARIES += libsupervisord_events.a
libsupervisord_events_a_SOURCES =
libsupervisord_events_a_SOURCES += src/supervisord/events/internal.h
libsupervisord_events_a_SOURCES += src/supervisord/events/listener.c src/supervisord/events/listener.h
libsupervisord_events_a_SOURCES += src/supervisord/events/listener_protocol.c src/supervisord/events/listener_protocol.h
libsupervisord_events_a_SOURCES += src/supervisord/events/pool.c src/supervisord/events/pool.h
libsupervisord_events_a_SOURCES += src/supervisord/events/save.c
libsupervisord_events_a_SOURCES += src/supervisord/events/state_map.c src/supervisord/events/state_map.h
