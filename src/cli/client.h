/*
 * What the commands that call a daemon share: their options, requests, and what a refusal means to
 * the user. Replies are the caller's to release. Main thread only.
 */
#ifndef GGAP_CLI_CLIENT_H
#define GGAP_CLI_CLIENT_H

#include "http/remote_options.h"

#define CLIENT_TIMEOUT 60.0 /* seconds for a read */

/* First in the settings of such a command. */
struct client_settings {
    struct remote_settings remote;
    bool json;
};

/* clang-format off */
#define CLIENT_OPTIONS \
    {"json", NULL, "print JSON, for scripts", client_set_json, NULL}, \
    REMOTE_OPTIONS
/* clang-format on */
const char *client_set_json(void *settings, const char *text);

/* For descriptions. */
#define CLIENT_HELP                                                            \
    "The daemon is --server, or $GGAP_SERVER, or " REMOTE_DEFAULT_SERVER ".\n" \
    "Of several, separated by commas, the first that works is used.\n"
#define CLIENT_ID_HELP "Put -- before an id that starts with a dash.\n"

#define CLIENT_NO_NODES \
    "There are no nodes yet. Start a ggap-agent, or add some with: ggap apply FILE"

struct client {
    struct remote_settings settings;
    struct remote *remote;
    enum command_exit status; /* of the last failure that was reported */
};

/*
 * Falls back on $GGAP_SERVER or the default, and checks the settings. Reports a fault, and returns
 * the status to exit with.
 */
enum command_exit client_choose_server(struct remote_settings *settings);

/* Gives `work` a client, and returns the status that it leaves there. */
enum command_exit client_run(const void *settings, char **operands,
                             void (*work)(struct client *, const void *settings, char **operands));

/* Reports nothing: pass the reply to client_accept(), or release its `json`. */
struct remote_reply client_call(struct client *client, const struct remote_request *request);

/* The reply's document, if it is a success and has the member `key`. Else reports; NULL. */
json_t *client_accept(struct client *client, struct remote_reply reply, const char *key);

/* Both steps, for a GET. */
json_t *client_get(struct client *client, const char *path, const char *key);

/* The same, but joins the lists under `key` of all pages. */
json_t *client_get_pages(struct client *client, const char *path, const char *key);

/* "/v1/KIND/ID" and `rest`, for the caller to free. */
char *client_path(const char *kind, const char *id, const char *rest);

/* Adds to a query that has a parameter already, unless `value` is NULL. */
void client_add_parameter(struct buffer *query, const char *name, const char *value);

/* Reports, and returns false, if the text cannot be an id. */
bool client_check_id(struct client *client, const char *id);

#endif
