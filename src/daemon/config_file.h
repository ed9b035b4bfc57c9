/* The configuration file, checked against the table of options. Any thread. */
#ifndef GGAP_DAEMON_CONFIG_FILE_H
#define GGAP_DAEMON_CONFIG_FILE_H

#include "daemon/config.h"

/* Sets what the file names. Returns NULL, or "PATH:LINE: cause" for the caller to free. */
char *config_file_apply(struct config *config, const char *path);

#endif
