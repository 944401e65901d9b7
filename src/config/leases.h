/* `port` and `scratch`: variables whose values the daemon chooses. They are chosen while the file
 * is read, so that any key can use them, and a reload takes them over from the running spec. */
#ifndef CONFIG_LEASES_H
#define CONFIG_LEASES_H

#include "config/effective_settings.h"

static inline bool leases_have_key(const struct key *key)
{
    return key == &keys[KEY_PORT] || key == &keys[KEY_SCRATCH];
}

/* Reads one entry of the member's own section, and chooses its value. */
void leases_read(struct effective_settings *effective, struct entry *entry);
/* Sets the variables of `process` in the member's environment. */
void leases_export(struct effective_settings *effective, const struct spec_process *process);
/* Gives up the load's reservations. Its spec has its own. */
void leases_end(struct load *load);

#endif
