/* Completes a job's partial file from one source, and checks it. One thread for each download. */
#ifndef GGAP_AGENT_FILL_DOWNLOAD_H
#define GGAP_AGENT_FILL_DOWNLOAD_H

#include "agent/fill/job.h"
#include "agent/fill/neighbors.h"
#include "agent/fill/source.h"

/* A reply that was accepted. */
struct download_reply {
    const struct head *head;
    int descriptor;     /* of the partial file */
    int64_t size, have; /* the first may be PLANNED_ITEM_UNSIZED */
    const char *source; /* as in count/tally.h; lent for as long as the neighbour is */
};

/* For those who read a partial file while it grows. It is called on the download's thread. */
struct download_observer {
    /* For a source's first reply, and for one that starts the file anew. */
    void (*begin)(void *context, const struct download_reply *reply);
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
    DOWNLOAD_WRONG,    /* not the file's bytes; none of them is kept */
    DOWNLOAD_TOO_LONG, /* more than `most`; likewise */
    DOWNLOAD_LOCAL,    /* cancelled, no room, or the disk failed: no other source will help */
};

/* An untrusted neighbour's bytes need a digest, and no observer may see them before its check. */
bool download_may_use(const struct download *download, const struct neighbor *neighbor);

/* `neighbor` is one that it may use, or NULL for the origin. Sets `error` unless it is done. */
enum download_result download_from(const struct download *download, const struct neighbor *neighbor,
                                   struct error *error);

#endif
