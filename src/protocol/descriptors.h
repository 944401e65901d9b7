/* Carries descriptors across the exec of an upgrade. */
#ifndef PROTOCOL_DESCRIPTORS_H
#define PROTOCOL_DESCRIPTORS_H

#include <jansson.h>
#include <stdbool.h>

/* Adds `fd` to `kept`, the array of those that must survive the exec. JSON null for -1; NULL
 * without memory. */
json_t *descriptor_save(int fd, json_t *kept);
/* Returns the descriptor, with FD_CLOEXEC set again, or -1 if none was saved. */
int descriptor_restore(const json_t *saved);
/* Clears FD_CLOEXEC on all of `kept`, or without `keep` sets it again. */
void descriptors_keep(const json_t *kept, bool keep);

#endif
