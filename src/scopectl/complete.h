/* `scopectl --complete WORD...`, which the shells' completion scripts call. */
#ifndef SCOPECTL_COMPLETE_H
#define SCOPECTL_COMPLETE_H

#include "scopectl/client.h"

/* The words are those after "scopectl", and the last is the one to complete. The first line printed
 * is "files", "command" or "words"; after "words" each further line is a candidate, a tab and a
 * description. */
void complete_words(struct client *client, char **words);

#endif
