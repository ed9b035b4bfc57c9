/* How a file is asked for, of the origin or of a neighbour. One thread for each source. */
#ifndef GGAP_AGENT_FILL_SOURCE_H
#define GGAP_AGENT_FILL_SOURCE_H

#include "agent/count/meter.h"
#include "agent/fill/planned_item.h"
#include "agent/fill/throttle.h"
#include "agent/settings.h"
#include "http/blocking.h"

struct source_client {
    const struct agent_settings *settings;
    struct blocking *session;
    struct throttle *throttle;
    struct meter *meter; /* of the files' bytes that arrive */
    const atomic_bool *cancel;
    bool is_awaited; /* by a viewer, so a neighbour gets less time */
};

struct source_request {
    const struct planned_file *file;
    const char *neighbor; /* a serve_url, or NULL for the origin */
    const char *range;    /* optional, such as "0-99" */
    const char *header;   /* optional: one more line */
    bool is_brief;        /* it gets 2 seconds for each redirect */
    curl_write_callback receive;
    void *context;
};

/*
 * Follows an origin's redirects. Sets `error` unless it returns CURLE_OK, or CURLE_WRITE_ERROR
 * because `receive` took too little. CURLE_AGAIN says that the origin is paused, and was not asked.
 */
CURLcode source_get(const struct source_client *client, const struct source_request *request,
                    struct error *error);

/* These two describe the reply, once its head has come. */

/* The length of the body, or PLANNED_ITEM_UNSIZED. */
int64_t source_get_length(const struct source_client *client);
struct source_range {
    int64_t first, last;
    int64_t total; /* or PLANNED_ITEM_UNSIZED */
};

/* Reads Content-Range. */
bool source_read_range(const struct source_client *client, struct source_range *range);

/*
 * Finds a file's size at the origin and stores nothing. It reads the body only if the origin tells
 * no length, and then gives up after `most` bytes.
 */
bool source_measure(const struct source_client *client, const struct planned_file *file,
                    int64_t most, int64_t *size, struct error *error);
/*
 * For a size that the last reply showed. If that reply had nothing but the end of the connection to
 * end its body, a cut one would look whole, so the origin must show the same size again.
 */
bool source_confirm(const struct source_client *client, const struct planned_file *file,
                    int64_t size, struct error *error);

#endif
