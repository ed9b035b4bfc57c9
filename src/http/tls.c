/* Loads certificates into an OpenSSL context, and opens TLS streams with it. */
#include "http/tls.h"

#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <string.h>

#include "base/log.h"
#include "base/memory.h"
#include "base/refcount.h"

struct tls {
    struct refcount refcount;
    SSL_CTX *context;
};

static void finish_tls(void *object)
{
    SSL_CTX_free(((struct tls *)object)->context);
}

static char *refuse(const char *path, const char *purpose)
{
    unsigned long code = ERR_peek_error();
    const char *cause =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    char *error = memory_format("cannot use %s as %s: %s", path, purpose,
                                cause ? cause : "it is not in PEM format");
    ERR_clear_error();
    return error;
}

static char *load_identity(SSL_CTX *context, const struct tls_files *files)
{
    /* Else OpenSSL would ask for a passphrase on the terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    if (SSL_CTX_use_certificate_chain_file(context, files->certificate) != 1)
        return refuse(files->certificate, "a PEM certificate");
    if (SSL_CTX_use_PrivateKey_file(context, files->key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return refuse(files->key, "the certificate's key, in PEM without a passphrase");
    return NULL;
}

static char *require_clients(SSL_CTX *context, const char *path)
{
    if (SSL_CTX_load_verify_file(context, path) != 1)
        return refuse(path, "a PEM file of authorities");
    SSL_CTX_set_client_CA_list(context, SSL_load_client_CA_file(path));
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    /* Without a name for its sessions, a verifying server fails each attempt to resume one. */
    static const unsigned char name[] = "ggapd";
    SSL_CTX_set_session_id_context(context, name, sizeof name);
    return NULL;
}

char *tls_load(const struct tls_files *files, const struct tls **tls)
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (!context)
        return refuse("OpenSSL", "it is configured");
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
    /* Most connections are idle long polls. */
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    char *error = load_identity(context, files);
    if (!error && files->client_ca)
        error = require_clients(context, files->client_ca);
    if (error) {
        SSL_CTX_free(context);
        return error;
    }
    if (X509_cmp_current_time(X509_get0_notAfter(SSL_CTX_get0_certificate(context))) < 0)
        log_warning("the certificate in %s has expired", files->certificate);
    struct tls *loaded = refcount_create(sizeof *loaded, finish_tls);
    loaded->context = context;
    *tls = loaded;
    return NULL;
}

char *tls_check_authorities(const char *path)
{
    ERR_clear_error();
    X509_STORE *store = X509_STORE_new();
    bool is_usable = store && X509_STORE_load_file(store, path) == 1;
    X509_STORE_free(store);
    return is_usable ? NULL : refuse(path, "a PEM file of authorities");
}

struct bufferevent *tls_open_stream(const struct tls *tls, struct event_base *base)
{
    SSL *session = SSL_new(tls->context);
    struct bufferevent *stream =
        session ? bufferevent_openssl_socket_new(base, -1, session, BUFFEREVENT_SSL_ACCEPTING,
                                                 BEV_OPT_CLOSE_ON_FREE)
                : NULL;
    if (!stream) {
        log_error("out of memory for a TLS connection");
        abort();
    }
    bufferevent_openssl_set_allow_dirty_shutdown(stream, 1);
    return stream;
}
