/* Loads the tokens and certificates, and refuses to listen on a network without tokens. */
#include "daemon/config_access.h"

#include "base/memory.h"

/* Frees `fault`, which may be NULL. */
static char *blame(const char *key, char *fault)
{
    char *error = fault ? memory_format("%s: %s", key, fault) : NULL;
    free(fault);
    return error;
}

static char *load_tls(struct config *config)
{
    const struct tls_files *files = &config->tls_files;
    if (!files->certificate && !files->key && !files->client_ca)
        return NULL;
    if (!files->certificate || !files->key)
        return memory_copy_text("TLS needs both tls.certificate and tls.key");
    return blame("tls", tls_load(files, &config->tls));
}

static char *load_tokens(struct config *config)
{
    if (config->tokens_file)
        return blame("auth.tokens_file", tokens_read(config->tokens_file, &config->tokens));
    if (!config->allow_unauthenticated && address_reaches_network(config->listen))
        return memory_format("listen: %s " CONFIG_EXPOSED, config->listen);
    return NULL;
}

char *config_access_load(struct config *config)
{
    char *error = load_tokens(config);
    if (!error)
        error = load_tls(config);
    if (!error && config->push.ca_file)
        error = blame("push.ca_file", tls_check_authorities(config->push.ca_file));
    return error;
}

void config_access_clear(struct config *config)
{
    refcount_release(config->tokens);
    refcount_release(config->tls);
    config->tokens = NULL;
    config->tls = NULL;
}
