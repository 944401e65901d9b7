/* The numbers of users and groups. */
#ifndef BASE_IDS_H
#define BASE_IDS_H

#include <stdbool.h>
#include <sys/types.h>

/* Digits alone. The highest number is no id: it tells setresuid and chown to change nothing. */
bool id_parse(const char *text, id_t *id);
/* By its name, or else as a number. It may wait for a name service, and is not for threads. */
bool id_of_group(const char *name, gid_t *group);
/* Likewise. `group` becomes the user's own, or -1 for a number without an account. */
bool id_of_user(const char *name, uid_t *user, gid_t *group);

#endif
