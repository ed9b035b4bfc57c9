/* Authenticates requests, and applies each role's rights. */
#include "api/access.h"

#include <string.h>
#include <strings.h>

#include "http/hosts.h"

enum right {
    RIGHT_NONE,
    RIGHT_OWN_NODE, /* the one in the path */
    RIGHT_ALL,
};

static const struct {
    enum right reader, controller, node;
    const char *needs;
} rules[] = {
    [ACCESS_ADMIN] = {RIGHT_NONE, RIGHT_NONE, RIGHT_NONE, "admin"},
    [ACCESS_READER] = {RIGHT_ALL, RIGHT_NONE, RIGHT_NONE, "admin or reader"},
    [ACCESS_NODE_READ] = {RIGHT_ALL, RIGHT_OWN_NODE, RIGHT_OWN_NODE, NULL},
    [ACCESS_NODE_WRITE] = {RIGHT_NONE, RIGHT_OWN_NODE, RIGHT_OWN_NODE, "admin, controller or node"},
    [ACCESS_NODE_REMOVE] = {RIGHT_NONE, RIGHT_OWN_NODE, RIGHT_NONE, "admin or controller"},
    [ACCESS_UPDATE] = {RIGHT_NONE, RIGHT_ALL, RIGHT_ALL, "admin, controller or node"},
    [ACCESS_LISTING] = {RIGHT_ALL, RIGHT_ALL, RIGHT_NONE, "admin, reader or controller"},
    [ACCESS_ANY_ROLE] = {RIGHT_ALL, RIGHT_ALL, RIGHT_ALL, NULL},
    [ACCESS_OPEN] = {RIGHT_ALL, RIGHT_ALL, RIGHT_ALL, NULL},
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
    enum right right = token->role == TOKEN_READER       ? rules[rule].reader
                       : token->role == TOKEN_CONTROLLER ? rules[rule].controller
                                                         : rules[rule].node;
    if (right == RIGHT_OWN_NODE)
        return access_check_node(request, NULL, http_request_parameter(request, 0));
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

const struct scope *access_get_scope(const struct http_request *request)
{
    return token_get_scope(http_request_caller(request));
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

bool access_check_node(struct http_request *request, const struct state *state, const char *node)
{
    struct error error;
    if (scope_check_node(access_get_scope(request), state, node, &error))
        return true;
    http_reply_problem(request, 403, NULL, "%s", error.detail);
    return false;
}

bool access_check_zone(struct http_request *request, const struct http_route *route,
                       const struct state *state)
{
    return rules[route->access].controller != RIGHT_OWN_NODE ||
           access_check_node(request, state, http_request_parameter(request, 0));
}

static bool refuse(struct http_request *request, const char *pointer, const char *deed)
{
    const struct token *token = http_request_caller(request);
    http_reply_problem(request, 403, pointer, "a %s cannot %s; nothing was changed",
                       token->role == TOKEN_NODE ? "token with the role node" : "controller", deed);
    return false;
}

bool access_check_update(struct http_request *request, struct update *update)
{
    const struct scope *scope = update->scope = access_get_scope(request);
    update->sender = access_get_sender(request);
    const struct update_part *contents = &update->parts[OBJECT_CONTENT];
    if (scope && (contents->count || contents->removals.count))
        return refuse(request, contents->count ? "/contents" : "/remove/contents",
                      "change the catalogue");
    /* It could then register the node again in another zone, and without what others had set. */
    if (scope && scope->only_room && update->parts[OBJECT_NODE].removals.count)
        return refuse(request, "/remove/nodes", "remove a node");
    struct error error;
    if (scope_check_update(update, NULL, &error))
        return true;
    http_reply_problem(request, 403, error.pointer, "%s; nothing was changed", error.detail);
    return false;
}

bool access_check_traffic(struct http_request *request, const struct traffic_batch *batch)
{
    struct error error;
    if (scope_check_traffic(access_get_scope(request), NULL, batch, &error))
        return true;
    http_reply_problem(request, 403, error.pointer, "%s; no report was taken", error.detail);
    return false;
}

bool access_check_renewal(struct http_request *request)
{
    const struct scope *scope = access_get_scope(request);
    return !scope || !scope->only_room || refuse(request, NULL, "ask for a renewal");
}

bool access_check_dry_run(struct http_request *request)
{
    if (!access_get_scope(request))
        return true;
    http_reply_problem(request, 403, NULL, "a dry run shows every node, and needs the role admin");
    return false;
}
