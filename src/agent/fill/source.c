/* Sets up libcurl for each kind of source, and reads what a reply says of a file's size. */
#include "agent/fill/source.h"

#include "base/memory.h"
#include "base/units.h"
#include "base/url.h"

#define ORIGIN_PATIENCE 30L /* seconds without progress */
#define NEIGHBOR_PATIENCE 5L
#define NEIGHBOR_LEAST_RATE 4096L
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
    /* The query may select the bytes, so it is left out only if a digest will check them. */
    char *url = memory_format("%.*s%s%s", (int)length, base, file->location.target,
                              file->sha256[0] ? "" : file->location.query);
    CURL *easy = blocking_prepare(client->session, url);
    free(url);
    /* Otherwise a neighbour that lacks the item would fetch it over its own backhaul. */
    *headers = curl_slist_append(*headers, "Cache-Control: only-if-cached");
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, NEIGHBOR_PATIENCE);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_TIME, NEIGHBOR_PATIENCE);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT,
                     client->settings->rate ? 1L : NEIGHBOR_LEAST_RATE);
    return easy;
}

/* One call of source_get(), which is several requests if the origin redirects. */
struct source_call {
    const struct source_client *client;
    const struct source_request *request;
    char *url;     /* NULL for a neighbour */
    bool has_left; /* a redirect has led to another scheme, host or port */
    unsigned redirects;
    size_t skipped; /* bytes of this reply */
};

static CURL *aim_at_origin(const struct source_call *call, struct curl_slist **headers)
{
    const struct agent_settings *settings = call->client->settings;
    CURL *easy = blocking_prepare(call->client->session, call->url);
    struct origin_lines found =
        origin_headers_find(call->has_left ? NULL : settings->origin_headers, call->url);
    for (const char *const *line = found.lines; *line; line++)
        *headers = curl_slist_append(*headers, *line);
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

/* Reads a short redirect to its end, as that keeps the connection. */
static size_t pass_on(char *data, size_t size, size_t count, void *argument)
{
    struct source_call *call = argument;
    if (!is_redirect(call))
        return call->request->receive(data, size, count, call->request->context);
    call->skipped += size * count;
    return call->skipped <= MAX_SKIPPED ? size * count : 0;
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

CURLcode source_get(const struct source_client *client, const struct source_request *request,
                    struct error *error)
{
    struct source_call call = {
        .client = client,
        .request = request,
        .url = request->neighbor ? NULL : memory_copy_text(request->file->location.url)};
    const char *cause = NULL;
    CURLcode code = perform(&call);
    while (is_redirect(&call) && !(cause = follow_redirect(&call)))
        code = perform(&call);
    free(call.url);
    if (cause)
        code = CURLE_TOO_MANY_REDIRECTS;
    /* libcurl's longer text has timings, which would make each retry a new failure. */
    if (code != CURLE_OK && code != CURLE_WRITE_ERROR)
        error_set(error, ERROR_SYSTEM, "%s", cause ? cause : curl_easy_strerror(code));
    return code;
}

int64_t source_get_length(const struct source_client *client)
{
    curl_off_t length = -1;
    curl_easy_getinfo(client->session->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    return length < 0 ? PLANNED_ITEM_UNSIZED : length;
}

bool source_read_range(const struct source_client *client, int64_t *first, int64_t *total)
{
    const char *range = blocking_header(client->session, "Content-Range");
    if (!range || strncasecmp(range, "bytes ", 6) != 0)
        return false;
    char *end = NULL;
    *first = strtoll(range + 6, &end, 10);
    const char *slash = strchr(end, '/');
    *total = slash ? strtoll(slash + 1, NULL, 10) : 0;
    if (*total <= 0)
        *total = PLANNED_ITEM_UNSIZED;
    return *end == '-';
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
    int64_t first = 0;
    if (code != CURLE_OK && code != CURLE_WRITE_ERROR)
        return false;
    if (status == 206 && source_read_range(client, &first, size) && *size != PLANNED_ITEM_UNSIZED)
        return true;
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
