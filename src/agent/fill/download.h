/* Completes a job's partial file from one source, and checks it. One thread for each download. */
#ifndef GGAP_AGENT_FILL_DOWNLOAD_H
#define GGAP_AGENT_FILL_DOWNLOAD_H

#include "agent/fill/job.h"
#include "agent/fill/source.h"

/* For those who read a partial file while it grows. It is called on the download's thread. */
struct download_observer {
    /* A reply was accepted, and `job->head` is its. `size` may be PLANNED_ITEM_UNSIZED. */
    void (*begin)(void *context, int64_t size, int64_t have);
    void (*advance)(void *context, int64_t have);
    void *context;
};

struct download {
    const struct source_client *client;
    struct job *job;
    const struct planned_file *file;
    int64_t most;   /* bytes, for a file without a size: what its item has left */
    int descriptor; /* of the partial file, which never outgrows the room reserved for it */
    const struct download_observer *observer; /* or NULL */
};

enum download_result {
    DOWNLOAD_DONE,     /* complete, checked and synced */
    DOWNLOAD_BROKEN,   /* no reply, or not all of it */
    DOWNLOAD_REFUSED,  /* an error status */
    DOWNLOAD_WRONG,    /* not the file's bytes; the partial file is empty again */
    DOWNLOAD_TOO_LONG, /* more than `most`; likewise */
    DOWNLOAD_LOCAL,    /* cancelled, no room, or the disk failed: no other source will help */
};

/* `neighbor` is a serve_url, or NULL for the origin. Sets `error` unless it is done. */
enum download_result download_from(const struct download *download, const char *neighbor,
                                   struct error *error);

#endif
