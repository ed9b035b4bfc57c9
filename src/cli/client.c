/* Calls the daemon for a command, follows pages, and explains failed requests. */
#include "cli/client.h"

#include <signal.h>
#include <string.h>

#include "base/memory.h"
#include "cli/document.h"

const char *client_set_json(void *settings, const char *text)
{
    (void)text;
    ((struct client_settings *)settings)->json = true;
    return NULL;
}

enum command_exit client_choose_server(struct remote_settings *settings)
{
    const char *fault = settings->servers[0] ? NULL : remote_default_server(settings);
    if (fault)
        return command_fail(COMMAND_BAD_INPUT, "GGAP_SERVER %s", fault);
    fault = remote_settings_check(settings);
    return fault ? command_fail(COMMAND_BAD_INPUT, "%s", fault) : COMMAND_DONE;
}

enum command_exit client_run(const void *settings, char **operands,
                             void (*work)(struct client *, const void *settings, char **operands))
{
    struct client client = {.settings = ((const struct client_settings *)settings)->remote};
    client.status = client_choose_server(&client.settings);
    if (client.status != COMMAND_DONE)
        return client.status;
    client.remote = remote_create(&client.settings, NULL);
    work(&client, settings, operands);
    sighandler_t previous = signal(SIGPIPE, SIG_IGN);
    remote_free(client.remote);
    signal(SIGPIPE, previous);
    return client.status;
}

struct remote_reply client_call(struct client *client, const struct remote_request *request)
{
    /* SIGPIPE is ignored only during the call, so that `ggap nodes | head` still ends quietly. */
    sighandler_t previous = signal(SIGPIPE, SIG_IGN);
    struct remote_reply reply = remote_call(client->remote, request);
    signal(SIGPIPE, previous);
    return reply;
}

static enum command_exit report(const struct client *client, const struct remote_reply *reply)
{
    const char *server = remote_get_server(client->remote);
    const char *detail = document_text(reply->json, "detail");
    const char *pointer = document_text(reply->json, "pointer");
    const char *colon = pointer[0] ? ": " : "";
    if (reply->lists)
        return command_fail(COMMAND_FAILED, "no daemon could answer: %s", reply->problem);
    if (!reply->status)
        return command_fail(COMMAND_FAILED,
                            "no answer from %s: %s. Is ggapd running there? --server or "
                            "GGAP_SERVER names another address",
                            server, reply->problem);
    if (reply->status == 401)
        return command_fail(COMMAND_FAILED, "%s %s; give one in --token-file or GGAP_TOKEN", server,
                            remote_get_token(&client->settings)[0] ? "does not know this token"
                                                                   : "needs a token");
    if (reply->status == 413)
        return command_fail(COMMAND_BAD_INPUT, "too large for the daemon: %s",
                            detail[0] ? detail : "split the update, or raise limits.body");
    if (!detail[0])
        return command_fail(COMMAND_FAILED, "%s does not answer as ggapd does (HTTP %d)", server,
                            reply->status);
    if (reply->status == 403)
        return command_fail(COMMAND_FAILED, "not allowed: %s%s%s", pointer, colon, detail);
    bool is_input = reply->status == 400 || reply->status == 404 || reply->status == 422;
    return command_fail(is_input ? COMMAND_BAD_INPUT : COMMAND_FAILED, "%s%s%s", pointer, colon,
                        detail);
}

json_t *client_accept(struct client *client, struct remote_reply reply, const char *key)
{
    if (reply.status == 200 && json_object_get(reply.json, key))
        return reply.json;
    client->status = report(client, &reply);
    json_decref(reply.json);
    return NULL;
}

json_t *client_get(struct client *client, const char *path, const char *key)
{
    struct remote_request request = {.method = "GET", .path = path, .timeout = CLIENT_TIMEOUT};
    return client_accept(client, client_call(client, &request), key);
}

json_t *client_get_pages(struct client *client, const char *path, const char *key)
{
    json_t *whole = client_get(client, path, key);
    /* Follows only a link that is a path: any other could send the token to another host. */
    while (document_text(whole, "next")[0] == '/') {
        json_t *page = client_get(client, document_text(whole, "next"), key);
        if (!page) {
            json_decref(whole);
            return NULL;
        }
        json_array_extend(json_object_get(whole, key), json_object_get(page, key));
        json_object_set_new(whole, "next", json_string(document_text(page, "next")));
        json_decref(page);
    }
    json_object_del(whole, "next");
    return whole;
}

char *client_path(const char *kind, const char *id, const char *rest)
{
    struct buffer path = {0};
    buffer_add_format(&path, "/v1/%s/", kind);
    remote_add_id(&path, id);
    buffer_add_text(&path, rest);
    return buffer_take(&path);
}

void client_add_parameter(struct buffer *query, const char *name, const char *value)
{
    if (!value)
        return;
    buffer_add_format(query, "&%s=", name);
    remote_add_id(query, value);
}

bool client_check_id(struct client *client, const char *id)
{
    if (!id[0])
        client->status = command_fail(COMMAND_BAD_INPUT, "the id is empty");
    return id[0];
}
