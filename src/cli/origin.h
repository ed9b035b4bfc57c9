/*
 * Reaches origins for an import: documents, HEAD requests and downloads, over connections that are
 * kept open. It follows redirects, and sends no credentials of the daemon's. Main thread only.
 */
#ifndef GGAP_CLI_ORIGIN_H
#define GGAP_CLI_ORIGIN_H

#include "http/blocking.h"
#include "import/host.h"

struct origin_client {
    const char *ca_file; /* or NULL for the system's authorities */
    /* As in struct import_host, and they get `context`. Only `tick` is optional. */
    void (*warn)(void *context, const char *message);
    void (*tick)(void *context, size_t bytes);
    void *context;

    struct blocking session; /* opened at the first request */
    bool is_open;
};

/* The callbacks, which use the client until it is closed. */
struct import_host origin_make_host(struct origin_client *client);
void origin_close(struct origin_client *client);

#endif
