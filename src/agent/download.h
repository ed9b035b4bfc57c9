/* Completes a job's partial file from one source, and checks it. One thread for each download. */
#ifndef GGAP_AGENT_DOWNLOAD_H
#define GGAP_AGENT_DOWNLOAD_H

#include "agent/cache.h"
#include "agent/throttle.h"
#include "http/blocking.h"

struct download {
    const struct agent_settings *settings;
    struct blocking *session;
    struct throttle *throttle;
    const struct job *job;
    int file; /* the partial file; it never grows beyond the item's size */
};

enum download_result {
    DOWNLOAD_DONE,    /* complete, checked and synced */
    DOWNLOAD_BROKEN,  /* no reply, or not all of it */
    DOWNLOAD_REFUSED, /* an error status */
    DOWNLOAD_WRONG,   /* not the item's bytes; the file is empty again */
    DOWNLOAD_LOCAL,   /* cancelled, or the disk failed: no other source will help */
};

/* `neighbor` is a serve_url, or NULL for the origin. Sets `error` unless it is done. */
enum download_result download_from(const struct download *download, const char *neighbor,
                                   struct error *error);

#endif
