/* The options of every command that calls the daemon. Main thread only. */
#ifndef GGAP_HTTP_REMOTE_OPTIONS_H
#define GGAP_HTTP_REMOTE_OPTIONS_H

#include "base/command.h"
#include "http/remote.h"

/* Rows for the table of a command whose settings start with a struct remote_settings. */
/* clang-format off */
#define REMOTE_OPTIONS \
    {"server", "URL", "a daemon; repeat it, or use commas, for more", remote_set_server, NULL}, \
    {"token-file", "FILE", "holds the token; without it, $GGAP_TOKEN", remote_set_token, NULL}, \
    {"token", "", NULL, remote_refuse_token, NULL}, \
    {"ca-file", "FILE", "the authorities to trust for the daemon", remote_set_ca_file, NULL}, \
    {"certificate", "FILE", "a client certificate for the daemon", remote_set_certificate, NULL}, \
    {"key", "FILE", "its key, unless that file has it too", remote_set_key, NULL}
/* clang-format on */

typedef const char *remote_setter(void *settings, const char *text);
remote_setter remote_set_server, remote_set_token, remote_refuse_token, remote_set_ca_file,
    remote_set_certificate, remote_set_key;

#define REMOTE_DEFAULT_SERVER "http://127.0.0.1:8470"
/* In place of --server: $GGAP_SERVER, or else the default. Returns what remote_set_server() does.
 */
const char *remote_default_server(struct remote_settings *settings);

/* Call it once `servers` is known. NULL, or a constant sentence on what is wrong. */
const char *remote_settings_check(const struct remote_settings *settings);

#endif
