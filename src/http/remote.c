/* Calls the daemons' API, and fails over from one daemon to the next. */
#include "http/remote.h"

#include <ctype.h>
#include <string.h>

#include "base/clock.h"
#include "base/gzip.h"
#include "base/memory.h"
#include "http/blocking.h"

#define MAX_REPLY ((size_t)1 << 30)
#define LEAST_PACKED 1024 /* bytes of a request's body */
/* Seconds to wait for /healthz when no other daemon is left: giving up early gains nothing. */
#define LAST_PATIENCE 10.0

struct server {
    char *url;  /* with a scheme, and no slash at the end */
    char *name; /* for people */
};

struct remote {
    const struct remote_settings *settings;
    const atomic_bool *cancel;
    struct blocking session, probe;
    struct server servers[REMOTE_MAX_SERVERS];
    unsigned count;
    atomic_uint *choice, own_choice;
    double patience;
};

/* One call, on its way through the daemons. */
struct call {
    struct remote *remote;
    const struct remote_request *request;
    struct buffer *body;
    bool raw;
    bool tried[REMOTE_MAX_SERVERS];
    unsigned left;
    struct buffer packed; /* the request's body in gzip, or empty */
};

/* Its exchange with one of them. */
struct attempt {
    const struct call *call;
    unsigned server, choice; /* `choice` is the shared one, as it was at the start */
    curl_off_t bytes;        /* sent and received */
    size_t taken;            /* of the reply's body, unpacked */
    double start, probe_at;
    bool sent, stalled;
};

static struct server describe_server(const char *address)
{
    const char *scheme_end = strstr(address, "://");
    const char *host = scheme_end ? scheme_end + 3 : address;
    const char *user_end = memrchr(host, '@', strcspn(host, "/"));
    size_t length = strlen(address);
    while (length && address[length - 1] == '/')
        length--;
    return (struct server){
        .url = memory_format("%s%.*s", scheme_end ? "" : "http://", (int)length, address),
        .name =
            memory_format("%.*s%s", (int)(host - address), address, user_end ? user_end + 1 : host),
    };
}

struct remote *remote_create(const struct remote_settings *settings, const atomic_bool *cancel)
{
    struct remote *remote = memory_allocate(1, sizeof *remote);
    remote->settings = settings;
    remote->cancel = cancel;
    remote->choice = settings->choice ? settings->choice : &remote->own_choice;
    remote->patience = settings->patience > 0 ? settings->patience : REMOTE_PATIENCE;
    char *list = memory_copy_text(settings->servers);
    for (char *rest = list; rest && remote->count < REMOTE_MAX_SERVERS;)
        remote->servers[remote->count++] = describe_server(strsep(&rest, ","));
    free(list);
    blocking_open(&remote->session);
    blocking_open(&remote->probe);
    return remote;
}

void remote_free(struct remote *remote)
{
    blocking_close(&remote->session);
    blocking_close(&remote->probe);
    for (unsigned i = 0; i < remote->count; i++) {
        free(remote->servers[i].url);
        free(remote->servers[i].name);
    }
    free(remote);
}

const char *remote_get_server(const struct remote *remote)
{
    return remote->servers[atomic_load(remote->choice)].name;
}

void remote_add_id(struct buffer *path, const char *id)
{
    /* Dots too, or the id ".." would be taken for a step up. */
    for (const unsigned char *at = (const unsigned char *)id; *at; at++) {
        if (isalnum(*at) || *at == '-' || *at == '_')
            buffer_add_char(path, (char)*at);
        else
            buffer_add_format(path, "%%%02X", *at);
    }
}

static size_t collect(char *data, size_t size, size_t count, void *argument)
{
    struct attempt *attempt = argument;
    const struct call *call = attempt->call;
    const struct remote_sink *sink = call->request->sink;
    attempt->taken += size * count;
    if (!call->raw && attempt->taken > MAX_REPLY)
        return 0;
    if (sink && blocking_status(&call->remote->session) / 100 == 2)
        sink->take(data, size * count, sink->context);
    else
        buffer_add(call->body, data, size * count);
    return size * count;
}

const char *remote_get_token(const struct remote_settings *settings)
{
    const char *inherited = getenv("GGAP_TOKEN");
    return settings->token[0] || !inherited ? settings->token : inherited;
}

static void identify(CURL *easy, const struct remote_settings *settings)
{
    const char *token = remote_get_token(settings);
    if (token[0]) {
        curl_easy_setopt(easy, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
        curl_easy_setopt(easy, CURLOPT_XOAUTH2_BEARER, token);
    }
    if (settings->ca_file) {
        curl_easy_setopt(easy, CURLOPT_CAINFO, settings->ca_file);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
    curl_easy_setopt(easy, CURLOPT_SSLCERT, settings->certificate);
    curl_easy_setopt(easy, CURLOPT_SSLKEY, settings->key);
}

static struct curl_slist *add_condition(struct curl_slist *headers, const char *name,
                                        const char *tag)
{
    if (!tag || !tag[0])
        return headers;
    char *line = memory_format("%s: %s", name, tag);
    headers = curl_slist_append(headers, line);
    free(line);
    return headers;
}

static struct curl_slist *list_headers(const struct call *call)
{
    const struct remote_request *request = call->request;
    struct curl_slist *headers = curl_slist_append(NULL, "Expect:");
    if (request->body)
        headers = curl_slist_append(headers, "Content-Type: application/json");
    if (call->packed.length)
        headers = curl_slist_append(headers, "Content-Encoding: gzip");
    if (request->header)
        headers = curl_slist_append(headers, request->header);
    headers = add_condition(headers, "If-None-Match", request->unless);
    headers = add_condition(headers, "If-Match", request->only_if);
    return headers;
}

static CURL *prepare(const struct attempt *attempt, struct blocking *session, const char *path,
                     double timeout)
{
    const struct remote *remote = attempt->call->remote;
    char *url = memory_format("%s%s", remote->servers[attempt->server].url, path);
    CURL *easy = blocking_prepare(session, url);
    free(url);
    identify(easy, remote->settings);
    curl_easy_setopt(easy, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)(timeout * 1000));
    return easy;
}

/* Only a timeout counts: a daemon that is stopping refuses connections, yet finishes its work. */
static bool is_stalled(const struct attempt *attempt)
{
    struct remote *remote = attempt->call->remote;
    CURL *easy = prepare(attempt, &remote->probe, "/healthz",
                         attempt->call->left ? remote->patience : LAST_PATIENCE);
    curl_easy_setopt(easy, CURLOPT_NOBODY, 1L);
    curl_easy_setopt(easy, CURLOPT_FORBID_REUSE, 1L);
    return blocking_perform(&remote->probe, remote->cancel) == CURLE_OPERATION_TIMEDOUT;
}

static bool has_moved_bytes(struct attempt *attempt)
{
    CURL *easy = attempt->call->remote->session.easy;
    curl_off_t before = attempt->bytes, sent = 0, received = 0;
    curl_easy_getinfo(easy, CURLINFO_SIZE_UPLOAD_T, &sent);
    curl_easy_getinfo(easy, CURLINFO_SIZE_DOWNLOAD_T, &received);
    attempt->bytes = sent + received;
    return attempt->bytes != before;
}

static bool is_worth_waiting(void *argument)
{
    struct attempt *attempt = argument;
    const struct call *call = attempt->call;
    const struct remote *remote = call->remote;
    unsigned choice = atomic_load(remote->choice);
    bool is_left_behind = choice != attempt->choice && !call->tried[choice];
    if ((remote->cancel && *remote->cancel) || (call->request->wait > 0 && is_left_behind))
        return false;
    if (has_moved_bytes(attempt))
        attempt->stalled = false;
    else if (attempt->stalled) /* only now, as the reply may have come during the probe */
        return false;
    else if (clock_monotonic() >= attempt->probe_at)
        attempt->stalled = is_stalled(attempt);
    else
        return true;
    attempt->probe_at = clock_monotonic() + remote->patience;
    return true;
}

/*
 * Notes that the request may have been sent. The error code cannot tell that: libcurl connects
 * again if a kept connection dies after the request.
 */
static int note_sending(void *argument, char *peer, char *local, int peer_port, int local_port)
{
    (void)peer, (void)local, (void)peer_port, (void)local_port;
    ((struct attempt *)argument)->sent = true;
    return CURL_PREREQFUNC_OK;
}

static CURLcode exchange(struct attempt *attempt)
{
    const struct call *call = attempt->call;
    const struct remote_request *request = call->request;
    struct blocking *session = &call->remote->session;
    struct curl_slist *headers = list_headers(call);
    CURL *easy = prepare(attempt, session, request->path, request->timeout);
    curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, collect);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, attempt);
    curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "gzip");
    curl_easy_setopt(easy, CURLOPT_PREREQFUNCTION, note_sending);
    curl_easy_setopt(easy, CURLOPT_PREREQDATA, attempt);
    if (call->packed.length)
        curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)call->packed.length);
    if (request->body)
        curl_easy_setopt(easy, CURLOPT_POSTFIELDS,
                         call->packed.length ? call->packed.data : request->body);
    if (request->sink)
        request->sink->restart(request->sink->context);
    attempt->start = clock_monotonic();
    attempt->probe_at = attempt->start + request->wait + call->remote->patience;
    CURLcode code = blocking_perform_while(session, is_worth_waiting, attempt);
    curl_slist_free_all(headers);
    return code;
}

static void describe_refusal(struct remote_reply *reply)
{
    const char *pointer = json_string_value(json_object_get(reply->json, "pointer"));
    const char *detail = json_string_value(json_object_get(reply->json, "detail"));
    snprintf(reply->problem, sizeof reply->problem, "HTTP %d%s%s%s%s", reply->status,
             pointer && pointer[0] ? " at " : "", pointer ? pointer : "", detail ? ": " : "",
             detail ? detail : "");
}

static void copy_tag(const struct blocking *session, const char *name, char tag[REMOTE_MAX_TAG + 1])
{
    const char *value = blocking_header(session, name);
    snprintf(tag, REMOTE_MAX_TAG + 1, "%s", value ? value : "");
}

static struct remote_reply ask(struct attempt *attempt)
{
    const struct call *call = attempt->call;
    const struct blocking *session = &call->remote->session;
    struct remote_reply reply = {.server = attempt->server};
    buffer_free(call->body);
    CURLcode code = exchange(attempt);
    if (code == CURLE_OK) {
        copy_tag(session, "ETag", reply.tag);
        copy_tag(session, "GGAP-Inventory", reply.inventory);
        reply.can_undo = blocking_header(session, "GGAP-Undo") != NULL;
        const char *date = blocking_header(session, "Date");
        reply.date = date ? (double)curl_getdate(date, NULL) : -1;
        reply.status = blocking_status(session);
        if (call->body->length && !(call->raw && reply.status == 200))
            reply.json = json_loadb(call->body->data, call->body->length, 0, NULL);
        if (reply.status / 100 != 2 && reply.status != 304)
            describe_refusal(&reply);
    } else if (code == CURLE_ABORTED_BY_CALLBACK) {
        snprintf(reply.problem, sizeof reply.problem, "no reply in %.1f s",
                 clock_monotonic() - attempt->start);
    } else {
        snprintf(reply.problem, sizeof reply.problem, "%s", session->error);
    }
    /* 502 and 504 come from a proxy that got no answer from the daemon. */
    reply.uncertain = reply.status ? reply.status == 502 || reply.status == 504 : attempt->sent;
    return reply;
}

static bool is_answer(const struct attempt *attempt, const struct remote_reply *reply)
{
    double wait = attempt->call->request->wait;
    if (reply->status == 503)
        return wait > 0 && clock_monotonic() - attempt->start >= wait / 2;
    return reply->status && !reply->uncertain;
}

static bool may_go_on(const struct call *call, const struct remote_reply *reply)
{
    const atomic_bool *cancel = call->remote->cancel;
    bool is_repeatable = call->request->repeatable || strcmp(call->request->method, "GET") == 0;
    return call->left && !(cancel && *cancel) && (is_repeatable || !reply->uncertain);
}

static struct attempt choose_next(struct call *call)
{
    struct attempt attempt = {.call = call, .choice = atomic_load(call->remote->choice)};
    attempt.server = attempt.choice;
    while (call->tried[attempt.server])
        attempt.server = (attempt.server + 1) % call->remote->count;
    call->tried[attempt.server] = true;
    call->left--;
    return attempt;
}

static struct remote_reply try_servers(struct call *call)
{
    struct remote *remote = call->remote;
    struct buffer causes = {0};
    struct remote_reply reply = {0};
    do {
        json_decref(reply.json);
        struct attempt attempt = choose_next(call);
        reply = ask(&attempt);
        if (is_answer(&attempt, &reply)) {
            /* Stay with this daemon, unless another client has chosen one meanwhile. */
            atomic_compare_exchange_strong(remote->choice, &attempt.choice, attempt.server);
            buffer_free(&causes);
            return reply;
        }
        buffer_add_format(&causes, "%s%s: %.250s", causes.length ? "; " : "",
                          remote->servers[attempt.server].name, reply.problem);
    } while (may_go_on(call, &reply));
    reply.lists = remote->count > 1;
    if (reply.lists)
        snprintf(reply.problem, sizeof reply.problem, "%s", causes.data);
    buffer_free(&causes);
    return reply;
}

static struct remote_reply make_call(struct remote *remote, const struct remote_request *request,
                                     struct buffer *body, bool raw)
{
    struct call call = {remote, request, body, raw, .left = remote->count};
    size_t length = request->packs_body ? strlen(request->body) : 0;
    if (length >= LEAST_PACKED)
        gzip_pack((struct text){request->body, length}, &call.packed);
    struct remote_reply reply = try_servers(&call);
    buffer_free(&call.packed);
    return reply;
}

struct remote_reply remote_call(struct remote *remote, const struct remote_request *request)
{
    struct buffer body = {0};
    struct remote_reply reply = make_call(remote, request, &body, false);
    buffer_free(&body);
    return reply;
}

struct remote_reply remote_download(struct remote *remote, const struct remote_request *request,
                                    struct buffer *body)
{
    return make_call(remote, request, body, true);
}
