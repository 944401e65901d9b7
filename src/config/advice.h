/* The warnings of --check about what would go wrong later. None is an error, because an earlier
 * job may yet make the program or directory. */
#ifndef CONFIG_ADVICE_H
#define CONFIG_ADVICE_H

#include "config/effective_settings.h"

/* Its programs and its directory. */
void advise_on_member(const struct effective_settings *effective, const struct settings *settings);
/* The scopes whose stop can take longer than their deadline. */
void advise_on_deadlines(const struct document *document, const struct spec *spec);

#endif
