noinst_LIBRARIES += liboutput.a
liboutput_a_SOURCES = \
	src/output/handover.h \
	src/output/log.h \
	src/output/output.h
