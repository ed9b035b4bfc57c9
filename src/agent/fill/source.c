/* Makes the requests to each kind of source, and reads what a reply says of a file's size. */
#include "agent/fill/source.h"

#include "agent/fill/head.h"
#include "agent/fill/origins.h"
#include "base/memory.h"
#include "base/units.h"
#include "base/url.h"
#include "http/retry_after.h"

#define ORIGIN_PATIENCE 30L /* seconds without progress */
#define NEIGHBOR_PATIENCE 5L
#define VIEWER_PATIENCE 1L
#define NEIGHBOR_LEAST_RATE 4096L
#define BRIEF_SECONDS 2L
#define MAX_REDIRECTS 5
#define MAX_SKIPPED 65536 /* bytes of a body that nobody wants */

static CURL *aim_at_neighbor(const struct source_client *client,
                             const struct source_request *request, struct curl_slist **headers)
{
    const struct planned_file *file = request->file;
    const char *base = request->neighbor;
    size_t length = strlen(base);
    while (length && base[length - 1] == '/')
        length--;
    char *url =
        memory_format("%.*s%s%s", (int)length, base, file->location.target, file->location.query);
    CURL *easy = blocking_prepare(client->session, url);
    free(url);
    /* Otherwise a neighbour that lacks the item would fetch it over its own backhaul. */
    *headers = curl_slist_append(*headers, "Cache-Control: only-if-cached");
    *headers = curl_slist_append(*headers, "GGAP-Neighbor: fill");
    char *origin = url_format_origin(file->location.url);
    char *line = memory_format("GGAP-Origin: %s", origin ? origin : "");
    *headers = curl_slist_append(*headers, line);
    free(line);
    free(origin);
    long patience = client->is_awaited ? VIEWER_PATIENCE : NEIGHBOR_PATIENCE;
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, patience);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_TIME, patience);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT,
                     client->throttle->rate > 0 ? 1L : NEIGHBOR_LEAST_RATE);
    return easy;
}

/* One call of source_get(), which may take several requests to an origin. */
struct source_call {
    const struct source_client *client;
    const struct source_request *request;
    struct origin_visit visit;
    char *url;          /* NULL for a neighbour */
    bool asks_for_cors; /* it sends Origin, as some servers show their CORS headers only then */
    bool has_left;      /* a redirect has led to another scheme, host or port */
    unsigned redirects;
    size_t skipped; /* bytes of this reply */
    bool has_reply; /* the final one */
};

static CURL *aim_at_origin(const struct source_call *call, struct curl_slist **headers)
{
    const struct agent_settings *settings = call->client->settings;
    CURL *easy = blocking_prepare(call->client->session, call->url);
    struct origin_lines found =
        origin_headers_find(call->has_left ? NULL : settings->origin_headers, call->url);
    for (const char *const *line = found.lines; *line; line++)
        *headers = curl_slist_append(*headers, *line);
    if (call->asks_for_cors && !origin_headers_include(&found, "Origin"))
        *headers = curl_slist_append(*headers, "Origin: " HEAD_PROBE_ORIGIN);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_TIME, ORIGIN_PATIENCE);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT, 1L);
    if (settings->proxy)
        curl_easy_setopt(easy, CURLOPT_PROXY, settings->proxy);
    return easy;
}

static bool is_redirect(const struct source_call *call)
{
    const struct blocking *session = call->client->session;
    return call->url && blocking_status(session) / 100 == 3 && blocking_header(session, "Location");
}

static bool may_refuse_cors(const struct source_call *call)
{
    return call->asks_for_cors && blocking_status(call->client->session) == 403;
}

static void note_reply(struct source_call *call)
{
    const struct blocking *session = call->client->session;
    int status = blocking_status(session);
    if (!call->has_reply)
        origins_note_reply(&call->visit, status,
                           retry_after_applies(status) ? retry_after_read(session->easy) : 0);
    call->has_reply = true;
}

static size_t pass_on(char *data, size_t size, size_t count, void *argument)
{
    struct source_call *call = argument;
    const struct source_request *request = call->request;
    if (!call->url)
        return request->receive(data, size, count, request->context);
    /* Reading a short body to its end keeps the connection. */
    if (is_redirect(call) || may_refuse_cors(call)) {
        call->skipped += size * count;
        return call->skipped <= MAX_SKIPPED ? size * count : 0;
    }
    note_reply(call);
    origins_begin_receiving(&call->visit);
    size_t taken = request->receive(data, size, count, request->context);
    origins_end_receiving(&call->visit);
    return taken;
}

static CURLcode perform(struct source_call *call)
{
    const struct source_client *client = call->client;
    const struct source_request *request = call->request;
    struct curl_slist *headers = curl_slist_append(NULL, "Accept-Encoding: identity");
    if (request->header)
        headers = curl_slist_append(headers, request->header);
    CURL *easy =
        call->url ? aim_at_origin(call, &headers) : aim_at_neighbor(client, request, &headers);
    if (client->settings->origin_ca) {
        curl_easy_setopt(easy, CURLOPT_CAINFO, client->settings->origin_ca);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
    if (request->is_brief)
        curl_easy_setopt(easy, CURLOPT_TIMEOUT, BRIEF_SECONDS);
    curl_easy_setopt(easy, CURLOPT_RANGE, request->range);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, pass_on);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, call);
    call->skipped = 0;
    CURLcode code = blocking_perform(client->session, client->cancel);
    curl_slist_free_all(headers);
    return code;
}

/* NULL if `location` is malformed. */
static char *resolve(const char *base, const char *location)
{
    CURLU *url = curl_url();
    char *text = NULL;
    /* Careless servers leave spaces and other bytes unencoded. */
    struct buffer encoded = {0};
    for (const unsigned char *at = (const unsigned char *)location; *at; at++)
        buffer_add_format(&encoded, *at <= ' ' || *at > '~' ? "%%%02X" : "%c", *at);
    if (encoded.length && curl_url_set(url, CURLUPART_URL, base, 0) == CURLUE_OK &&
        curl_url_set(url, CURLUPART_URL, encoded.data, 0) == CURLUE_OK)
        curl_url_get(url, CURLUPART_URL, &text, 0);
    char *resolved = memory_copy_text(text);
    buffer_free(&encoded);
    curl_free(text);
    curl_url_cleanup(url);
    return resolved;
}

/* NULL, or why not. libcurl would send the operator's headers wherever a redirect leads. */
static const char *follow_redirect(struct source_call *call)
{
    char *next = resolve(call->url, blocking_header(call->client->session, "Location"));
    char *from = url_format_origin(call->url), *to = next ? url_format_origin(next) : NULL;
    const char *cause = NULL;
    if (++call->redirects > MAX_REDIRECTS)
        cause = "too many redirects";
    else if (!from || !to)
        cause = "redirects to what is not an http or https URL";
    else if (url_is_secure(from) && !url_is_secure(to) && !call->request->file->sha256[0])
        cause = "redirects from https to http, and the file has no sha256";
    else
        call->has_left |= strcmp(from, to) != 0;
    free(from);
    free(to);
    free(call->url);
    call->url = next;
    return cause;
}

static CURLcode explain(CURLcode code, struct error *error)
{
    /* libcurl's longer text has timings, which would make each retry a new failure. */
    if (code != CURLE_OK && code != CURLE_WRITE_ERROR)
        error_set(error, ERROR_SYSTEM, "%s", curl_easy_strerror(code));
    return code;
}

static CURLcode perform_with_redirects(struct source_call *call, struct error *error)
{
    const char *cause = NULL;
    free(call->url);
    call->url = memory_copy_text(call->request->file->location.url);
    call->has_left = false;
    call->redirects = 0;
    CURLcode code = perform(call);
    while (is_redirect(call) && !(cause = follow_redirect(call)))
        code = perform(call);
    if (!cause)
        return explain(code, error);
    error_set(error, ERROR_INVALID, "%s", cause);
    return CURLE_TOO_MANY_REDIRECTS;
}

static void note_outcome(struct source_call *call, CURLcode code)
{
    bool has_status = blocking_status(call->client->session) >= 200;
    bool is_late = code == CURLE_OPERATION_TIMEDOUT;
    if (has_status)
        note_reply(call);
    /* An origin is not paused for our own lack of patience. */
    if (*call->client->cancel || (is_late && call->request->is_brief))
        return;
    if (!has_status || is_late)
        origins_note_failure(&call->visit, curl_easy_strerror(code));
}

static CURLcode ask_origin(struct source_call *call, struct error *error)
{
    struct origin_state *origin =
        origins_find(call->client->settings->origins, call->request->file->location.url);
    if (!origins_enter(origin, &call->visit, error))
        return CURLE_AGAIN;
    call->asks_for_cors = !origins_refuses_cors(origin);
    CURLcode code = perform_with_redirects(call, error);
    if (may_refuse_cors(call)) {
        call->asks_for_cors = false;
        code = perform_with_redirects(call, error);
        if (blocking_status(call->client->session) / 100 == 2)
            origins_note_cors_refusal(origin);
    }
    note_outcome(call, code);
    origins_leave(&call->visit);
    free(call->url);
    return code;
}

CURLcode source_get(const struct source_client *client, const struct source_request *request,
                    struct error *error)
{
    struct source_call call = {.client = client, .request = request};
    return request->neighbor ? explain(perform(&call), error) : ask_origin(&call, error);
}

int64_t source_get_length(const struct source_client *client)
{
    curl_off_t length = -1;
    curl_easy_getinfo(client->session->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    return length < 0 ? PLANNED_ITEM_UNSIZED : length;
}

bool source_read_range(const struct source_client *client, struct source_range *range)
{
    const char *text = blocking_header(client->session, "Content-Range");
    if (!text || strncasecmp(text, "bytes ", 6) != 0)
        return false;
    char *end = NULL;
    range->first = strtoll(text + 6, &end, 10);
    if (*end != '-')
        return false;
    range->last = strtoll(end + 1, &end, 10);
    range->total = *end == '/' ? strtoll(end + 1, NULL, 10) : 0;
    if (range->total <= 0)
        range->total = PLANNED_ITEM_UNSIZED;
    return range->first >= 0 && range->first <= range->last && range->last < INT64_MAX;
}

static bool is_unframed(const struct source_client *client)
{
    long version = 0;
    curl_easy_getinfo(client->session->easy, CURLINFO_HTTP_VERSION, &version);
    return blocking_status(client->session) == 200 && version < CURL_HTTP_VERSION_2_0 &&
           source_get_length(client) == PLANNED_ITEM_UNSIZED &&
           !blocking_header(client->session, "Transfer-Encoding");
}

struct measuring {
    const struct source_client *client;
    int64_t most, counted;
};

/* Takes the one byte that was asked for, as that keeps the connection. */
static size_t count_bytes(char *data, size_t size, size_t count, void *argument)
{
    (void)data;
    struct measuring *measuring = argument;
    const struct source_client *client = measuring->client;
    measuring->counted += (int64_t)(size * count);
    bool must_count = blocking_status(client->session) == 200 &&
                      source_get_length(client) == PLANNED_ITEM_UNSIZED;
    if (must_count)
        meter_add_download(client->meter, TALLY_ORIGIN, (int64_t)(size * count));
    throttle_wait(client->throttle, size * count, client->cancel);
    return measuring->counted <= (must_count ? measuring->most : 1) ? size * count : 0;
}

static bool measure_once(const struct source_client *client, const struct planned_file *file,
                         const char *range, int64_t most, int64_t *size, struct error *error)
{
    struct measuring measuring = {.client = client, .most = most};
    CURLcode code =
        source_get(client,
                   &(struct source_request){file, .range = range, .receive = count_bytes,
                                            .context = &measuring},
                   error);
    int status = blocking_status(client->session);
    struct source_range sent;
    if (code != CURLE_OK && code != CURLE_WRITE_ERROR)
        return false;
    if (status == 206 && source_read_range(client, &sent) && sent.total != PLANNED_ITEM_UNSIZED) {
        *size = sent.total;
        return true;
    }
    /* An empty file has no first byte, and not every origin gives the total with a range. */
    if (status != 200)
        return error_set(error, status == 206 || status == 416 ? ERROR_CONFLICT : ERROR_INVALID,
                         "HTTP %d", status);
    *size = source_get_length(client);
    if (*size == PLANNED_ITEM_UNSIZED && code != CURLE_OK)
        return error_set(error, ERROR_INVALID, "the reply goes on beyond %s",
                         units_format_size(most).text);
    if (*size == PLANNED_ITEM_UNSIZED)
        *size = measuring.counted;
    return true;
}

bool source_measure(const struct source_client *client, const struct planned_file *file,
                    int64_t most, int64_t *size, struct error *error)
{
    return measure_once(client, file, "0-0", most, size, error) ||
           (error->kind == ERROR_CONFLICT && measure_once(client, file, NULL, most, size, error));
}

bool source_confirm(const struct source_client *client, const struct planned_file *file,
                    int64_t size, struct error *error)
{
    int64_t again = 0;
    if (!is_unframed(client))
        return true;
    return (source_measure(client, file, size, &again, error) && again == size) ||
           error_set(error, ERROR_SYSTEM, "a reply without a length may have been cut short");
}
