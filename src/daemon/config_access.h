/* The options for tokens and TLS, taken together. One thread at a time. */
#ifndef GGAP_DAEMON_CONFIG_ACCESS_H
#define GGAP_DAEMON_CONFIG_ACCESS_H

#include "daemon/config.h"

/* Checks them and reads the files that they name. Returns NULL, or a message to be freed. */
char *config_access_load(struct config *config);

/* Releases what was read. */
void config_access_clear(struct config *config);

#endif
