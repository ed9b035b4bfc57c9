/* Gathers titles into writes of a moderate size. A title is never split. Main thread only. */
#ifndef GGAP_CLI_PUBLISH_BATCH_H
#define GGAP_CLI_PUBLISH_BATCH_H

#include "cli/publish_report.h"
#include "cli/publish_title.h"
#include "cli/submit.h"

/* Start with the first three set, and the rest zero. */
struct publish_batch {
    struct client *client;
    struct submit_settings settings; /* its condition moves on with each write */
    struct publish_report *report;   /* gets each title, once it is stored or refused */

    struct title_change *changes;
    size_t count, reserved, bytes;
    double due;
    size_t write_count;
    json_t *reply; /* of the last write, with the warnings of all; or NULL */
};

/*
 * Takes over the change. Both are false if the daemon has failed, which is reported. A dry run is
 * sent only if it is a single write, since each would be tried without the others.
 */
bool publish_batch_add(struct publish_batch *batch, struct title_change change);
bool publish_batch_finish(struct publish_batch *batch);

void publish_batch_free(struct publish_batch *batch);

#endif
