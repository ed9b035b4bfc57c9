/* Connects the server's hooks to the access rules and TLS, and swaps them on a reload. */
#include "daemon/guard.h"

#include "http/hosts.h"

static bool admit(struct http_request *request, const struct http_route *route, void *argument)
{
    return access_admit(&((const struct guard *)argument)->access, request, route);
}

static struct bufferevent *open_stream(struct event_base *base, void *argument)
{
    return tls_open_stream(((const struct guard *)argument)->tls, base);
}

static void adopt(struct guard *guard, const struct config *config)
{
    guard_clear(guard);
    guard->tls = refcount_retain(config->tls);
    guard->access = (struct access_settings){
        .tokens = refcount_retain(config->tokens),
        .hosts = tree_copy(&config->hosts),
        .allow_unauthenticated = config->allow_unauthenticated,
    };
    /* The host name in `listen` is allowed too. */
    struct address_endpoint endpoint;
    if (!address_parse_endpoint(config->listen, &endpoint) && !hosts_is_address(config->listen) &&
        !hosts_allow_host(&guard->access.hosts, config->listen))
        hosts_add(&guard->access.hosts, endpoint.host);
}

void guard_start(struct guard *guard, const struct config *config,
                 struct http_server_settings *settings)
{
    adopt(guard, config);
    settings->gate = admit;
    settings->open_stream = guard->tls ? open_stream : NULL;
    settings->guard = guard;
}

bool guard_accepts(const struct guard *guard, const struct http_server *server,
                   const struct config *config)
{
    if (!guard->tls != !config->tls) {
        log_error("turning TLS on or off needs a restart");
        return false;
    }
    if (http_server_is_local(server))
        return true;
    if (!config->tokens && !config->allow_unauthenticated) {
        log_error("a socket " CONFIG_EXPOSED);
        return false;
    }
    if (!config->tokens && !config->tls_files.client_ca)
        log_warning("anyone who can reach the daemon can change everything: it has no tokens");
    else if (!config->tls)
        log_warning("tokens cross the network unencrypted: tls.certificate is not set");
    return true;
}

static bool is_revoked(const struct http_request *request, void *argument)
{
    return access_is_revoked(argument, request);
}

void guard_swap(struct guard *guard, struct http_server *server, const struct config *config)
{
    adopt(guard, config);
    http_server_end_parked(server, is_revoked, &guard->access);
}

void guard_clear(struct guard *guard)
{
    refcount_release(guard->tls);
    refcount_release(guard->access.tokens);
    tree_clear(&guard->access.hosts);
    *guard = (struct guard){0};
}
