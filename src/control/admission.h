/* Who gets in, with what rights, and who has to make room. */
#ifndef CONTROL_ADMISSION_H
#define CONTROL_ADMISSION_H

#include "control/server.h"

void admission_open(struct control *control);
/* Clients may have left, and freed a descriptor. */
void admission_regain_spare(struct control *control);
void admission_close(struct control *control);

/* Makes a client of a connection, or refuses and closes it. */
struct client *admission_welcome(struct control *control, int fd);

#endif
