noinst_LIBRARIES += libprotocol.a
libprotocol_a_SOURCES =
libprotocol_a_SOURCES += src/protocol/descriptors.c src/protocol/descriptors.h
libprotocol_a_SOURCES += src/protocol/json_writer.c src/protocol/json_writer.h
libprotocol_a_SOURCES += src/protocol/names.c src/protocol/names.h
libprotocol_a_SOURCES += src/protocol/records.c src/protocol/records.h
libprotocol_a_SOURCES += src/protocol/values.c src/protocol/values.h
libprotocol_a_SOURCES += src/protocol/words.c src/protocol/words.h
