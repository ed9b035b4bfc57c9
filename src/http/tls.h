/*
 * The server's side of TLS, version 1.2 or later. A context is reference-counted and never changes.
 */
#ifndef GGAP_HTTP_TLS_H
#define GGAP_HTTP_TLS_H

struct bufferevent;
struct event_base;
struct tls;

/* Paths of PEM files. */
struct tls_files {
    char *certificate; /* then any intermediate ones */
    char *key;
    char *client_ca; /* optional: every client needs a certificate from one of these */
};

/* Returns NULL, or the file and what is wrong with it, for the caller to free. Any thread. */
char *tls_load(const struct tls_files *files, const struct tls **tls);

/* Likewise, for a file of authorities that a client is to trust. */
char *tls_check_authorities(const char *path);

/* For a new connection; it may outlive `tls`. Never NULL, as evhttp would then use no TLS. */
struct bufferevent *tls_open_stream(const struct tls *tls, struct event_base *base);

#endif
