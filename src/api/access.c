/* Authenticates requests, and applies each role's rights. */
#include "api/access.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "http/hosts.h"

#define NOT_YOURS "this controller's token does not cover the node \"%s\""

enum right {
    RIGHT_NONE,
    RIGHT_OWN_NODE, /* the one in the path */
    RIGHT_ALL,
};

static const struct {
    enum right reader, controller;
    const char *needs;
} rules[] = {
    [ACCESS_ADMIN] = {RIGHT_NONE, RIGHT_NONE, "admin"},
    [ACCESS_READER] = {RIGHT_ALL, RIGHT_NONE, "admin or reader"},
    [ACCESS_NODE_READ] = {RIGHT_ALL, RIGHT_OWN_NODE, NULL},
    [ACCESS_NODE_WRITE] = {RIGHT_NONE, RIGHT_OWN_NODE, "admin or controller"},
    [ACCESS_UPDATE] = {RIGHT_NONE, RIGHT_ALL, "admin or controller"},
    [ACCESS_ANY_ROLE] = {RIGHT_ALL, RIGHT_ALL, NULL},
};

static bool admit_anonymous(const struct access_settings *settings, struct http_request *request)
{
    const char *host = http_request_header(request, "Host");
    const char *origin = http_request_header(request, "Origin");
    bool knows_host = !host || hosts_allow_host(&settings->hosts, host) ||
                      (settings->allow_unauthenticated && hosts_is_address(host));
    if (knows_host && (!origin || hosts_allow_origin(&settings->hosts, origin, host)))
        return true;
    http_reply_problem(request, 403, NULL,
                       "the %s \"%s\" is foreign to a daemon without tokens; set auth.tokens_file, "
                       "or add the name to auth.hosts",
                       knows_host ? "Origin" : "Host", knows_host ? origin : host);
    return false;
}

/* NULL means that it has replied. */
static const struct token *identify(const struct tokens *tokens, struct http_request *request)
{
    const char *header = http_request_header(request, "Authorization");
    if (!header || strncasecmp(header, "Bearer ", 7) != 0) {
        http_request_add_header(request, "WWW-Authenticate", "Bearer realm=\"ggapd\"");
        http_reply_problem(request, 401, NULL,
                           "a token is needed, in the header \"Authorization: Bearer TOKEN\"");
        return NULL;
    }
    const char *text = header + 7 + strspn(header + 7, " ");
    const struct token *token = tokens_find(tokens, text, strlen(text));
    if (!token) {
        http_request_add_header(request, "WWW-Authenticate",
                                "Bearer realm=\"ggapd\", error=\"invalid_token\"");
        http_reply_problem(request, 401, NULL, "the token is not known");
    }
    return token;
}

static bool apply_rule(struct http_request *request, const struct token *token,
                       enum access_rule rule)
{
    if (token->role == TOKEN_ADMIN)
        return true;
    enum right right = token->role == TOKEN_READER ? rules[rule].reader : rules[rule].controller;
    if (right == RIGHT_OWN_NODE)
        return access_check_node(request, http_request_parameter(request, 0));
    if (right == RIGHT_NONE)
        http_reply_problem(request, 403, NULL, "this needs the role %s, and the token's is %s",
                           rules[rule].needs, token_role_name(token->role));
    return right == RIGHT_ALL;
}

bool access_admit(const struct access_settings *settings, struct http_request *request,
                  const struct http_route *route)
{
    if (!settings->tokens)
        return admit_anonymous(settings, request);
    enum access_rule rule = route ? (enum access_rule)route->access : ACCESS_ANY_ROLE;
    if (rule == ACCESS_OPEN)
        return true;
    const struct token *token = identify(settings->tokens, request);
    if (!token)
        return false;
    http_request_set_caller(request, token);
    return apply_rule(request, token, rule);
}

bool access_is_revoked(const struct access_settings *settings, const struct http_request *request)
{
    const struct token *token = http_request_caller(request);
    return settings->tokens && !(token && tokens_keep(settings->tokens, token));
}

const char *access_get_name(const struct http_request *request)
{
    const struct token *token = http_request_caller(request);
    return token ? token->name : NULL;
}

const struct token *access_get_controller(const struct http_request *request)
{
    const struct token *token = http_request_caller(request);
    return token && token->role == TOKEN_CONTROLLER ? token : NULL;
}

bool access_sees_node(const struct token *controller, const char *node)
{
    return !controller || token_names_node(controller, node);
}

bool access_is_reader(const struct http_request *request)
{
    const struct token *token = http_request_caller(request);
    return token && token->role == TOKEN_READER;
}

enum update_sender access_get_sender(const struct http_request *request)
{
    const struct token *token = http_request_caller(request);
    if (!token)
        return UPDATE_FROM_ANYONE;
    if (token->role == TOKEN_ADMIN)
        return UPDATE_FROM_ADMIN;
    return token->is_untrusted ? UPDATE_FROM_UNTRUSTED : UPDATE_FROM_CONTROLLER;
}

bool access_check_node(struct http_request *request, const char *node)
{
    if (access_sees_node(access_get_controller(request), node))
        return true;
    http_reply_problem(request, 403, NULL, NOT_YOURS, node);
    return false;
}

static bool check_nodes(const struct token *controller, const struct update_part *nodes,
                        struct error *error)
{
    for (size_t i = 0; i < nodes->count; i++) {
        if (token_names_node(controller, nodes->entries[i].id))
            continue;
        error_set(error, ERROR_INVALID, NOT_YOURS, nodes->entries[i].id);
        error_in_key(error, "id");
        error_in_index(error, i);
        return error_in_key(error, "nodes");
    }
    /* Removals are a set, so their places in the list are not known. */
    for (size_t i = 0; i < nodes->removals.count; i++) {
        if (token_names_node(controller, nodes->removals.ids[i]))
            continue;
        error_set(error, ERROR_INVALID, NOT_YOURS, nodes->removals.ids[i]);
        error_in_key(error, "nodes");
        return error_in_key(error, "remove");
    }
    return true;
}

static bool check_contents(const struct update_part *contents, struct error *error)
{
    if (!contents->count && !contents->removals.count)
        return true;
    error_set(error, ERROR_INVALID, "a controller cannot change the catalogue");
    error_in_key(error, "contents");
    return contents->count ? false : error_in_key(error, "remove");
}

bool access_check_update(struct http_request *request, const struct update *update)
{
    const struct token *controller = access_get_controller(request);
    struct error error;
    if (!controller || (check_contents(&update->parts[OBJECT_CONTENT], &error) &&
                        check_nodes(controller, &update->parts[OBJECT_NODE], &error)))
        return true;
    http_reply_problem(request, 403, error.pointer, "%s; nothing was changed", error.detail);
    return false;
}

bool access_check_traffic(struct http_request *request, const struct traffic_batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        const char *node = batch->reports[i].node;
        if (access_sees_node(access_get_controller(request), node))
            continue;
        char pointer[48];
        snprintf(pointer, sizeof pointer, "/reports/%zu/node", i);
        http_reply_problem(request, 403, pointer, NOT_YOURS "; no report was taken", node);
        return false;
    }
    return true;
}

bool access_check_dry_run(struct http_request *request)
{
    if (!access_get_controller(request))
        return true;
    http_reply_problem(request, 403, NULL, "a dry run shows every node, and needs the role admin");
    return false;
}
