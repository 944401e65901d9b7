noinst_LIBRARIES += libjson.a
libjson_a_SOURCES =
libjson_a_SOURCES += src/json/descriptors.c src/json/descriptors.h
libjson_a_SOURCES += src/json/records.c src/json/records.h
libjson_a_SOURCES += src/json/values.c src/json/values.h
libjson_a_SOURCES += src/json/words.c src/json/words.h
