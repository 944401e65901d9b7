/* The keys that only [fcgi-program:x] and [eventlistener:x] have. */
#ifndef CONFIG_SUPERVISORD_PROTOCOLS_H
#define CONFIG_SUPERVISORD_PROTOCOLS_H

#include "config/supervisord/profile.h"

void protocols_translate_fastcgi(const struct reader *reader, struct profile *profile);
void protocols_translate_listener(const struct reader *reader, struct profile *profile);

#endif
