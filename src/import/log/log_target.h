/* Reduces a logged URL to what names a file, without anything that names a viewer. Any thread. */
#ifndef GGAP_IMPORT_LOG_LOG_TARGET_H
#define GGAP_IMPORT_LOG_LOG_TARGET_H

#include "base/buffer.h"
#include "import/log/log_settings.h"

struct log_target {
    const char *url;          /* absolute, or a path */
    const char *host, *query; /* optional, for a URL that lacks them */
};

/* Replaces `out` with the `path` of a log_request. False if the settings leave its host out. */
bool log_target_write(const struct log_target *target, const struct log_settings *settings,
                      struct buffer *out);

/* Whether the settings take a host, which may have a port, or be NULL. */
bool log_target_is_selected(const struct log_settings *settings, const char *host);

/* Undoes in place the backslash escapes of Apache, nginx and Varnish. A NUL becomes "%00". */
void log_target_unescape(char *text);

#endif
