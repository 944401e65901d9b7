/* The keys that only [fcgi-program:x] and [eventlistener:x] have. */
#ifndef SUPERVISORD_CONFIG_PROTOCOLS_H
#define SUPERVISORD_CONFIG_PROTOCOLS_H

#include "supervisord/config/translated_keys.h"

void protocols_translate_fastcgi(const struct reader *reader, struct translated_keys *translated);
void protocols_translate_listener(const struct reader *reader, struct translated_keys *translated);

#endif
