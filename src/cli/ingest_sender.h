/* Sends the reports of `ggap ingest` in batches, oldest first. Main thread only. */
#ifndef GGAP_CLI_INGEST_SENDER_H
#define GGAP_CLI_INGEST_SENDER_H

#include "base/tree.h"
#include "cli/client.h"
#include "import/log/log_tally.h"

struct ingest_target {
    struct client *client;    /* NULL sends nothing */
    const struct tree *nodes; /* with a client: the set whose reports are sent */
    bool prints;              /* each batch, as a line of standard output */
};

/* Of the batches that were accepted. Start from {0}. */
struct ingest_outcome {
    long long reports, batches;
    long long repeats, revision; /* as the daemon says */
    double repeated_bytes;       /* that the repeats asked for */
    double uncatalogued;         /* bytes */
    char first_warning[600];
};

/* `totals` are of the tally's requests. Reports a failure. */
enum command_exit ingest_sender_run(struct log_tally *tally, const struct log_totals *totals,
                                    struct ingest_target target, struct ingest_outcome *outcome);

#endif
