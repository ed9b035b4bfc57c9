/* An import's HTTP requests, each bounded in size and time. */
#include "cli/origin.h"

#include <assert.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "base/units.h"
#include "import/manifest/reference.h"

#define MAX_REDIRECTS 5L
#define HEAD_SECONDS 30L
#define DOCUMENT_SECONDS 120L
/* A download may take long, but not at less than this many bytes a second for so many seconds. */
#define SLOWEST_RATE 1000L
#define SLOW_SECONDS 30L
#define PARALLEL_HEADS 8
#define POLL_MILLISECONDS 100

static void warn(void *context, const char *message)
{
    const struct origin_client *client = context;
    client->warn(client->context, message);
}

static void tick(void *context, size_t bytes)
{
    const struct origin_client *client = context;
    if (client->tick)
        client->tick(client->context, bytes);
}

static CURL *prepare(struct origin_client *client, const char *url)
{
    if (!client->is_open) {
        signal(SIGPIPE, SIG_IGN);
        blocking_open(&client->session);
        client->is_open = true;
    }
    CURL *easy = blocking_prepare(&client->session, url);
    curl_easy_setopt(easy, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXREDIRS, MAX_REDIRECTS);
    if (client->ca_file) {
        curl_easy_setopt(easy, CURLOPT_CAINFO, client->ca_file);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
    return easy;
}

/* GET. */

struct origin_transfer {
    struct origin_client *client;
    int status;    /* the only one whose body is wanted */
    uint64_t room; /* bytes that may still come */
    bool overflowed;
    void (*take)(void *context, const void *bytes, size_t length);
    void *context;
};

static size_t receive(char *data, size_t size, size_t count, void *argument)
{
    struct origin_transfer *transfer = argument;
    if (blocking_status(&transfer->client->session) != transfer->status)
        return 0;
    transfer->overflowed = size * count > transfer->room;
    if (transfer->overflowed)
        return 0;
    transfer->room -= size * count;
    transfer->take(transfer->context, data, size * count);
    return size * count;
}

static bool keep_ticking(void *client)
{
    tick(client, 0);
    return true;
}

static bool get(struct origin_transfer *transfer, struct error *error)
{
    struct blocking *session = &transfer->client->session;
    int64_t limit = (int64_t)transfer->room;
    curl_easy_setopt(session->easy, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(session->easy, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(session->easy, CURLOPT_LOW_SPEED_LIMIT, SLOWEST_RATE);
    curl_easy_setopt(session->easy, CURLOPT_LOW_SPEED_TIME, SLOW_SECONDS);
    CURLcode code = blocking_perform_while(session, keep_ticking, transfer->client);
    int status = blocking_status(session);
    if (transfer->overflowed)
        return error_set(error, ERROR_TOO_LARGE, "it is larger than %s",
                         units_format_size(limit).text);
    if (status != transfer->status && (code == CURLE_OK || code == CURLE_WRITE_ERROR))
        return error_set(error, ERROR_SYSTEM, "cannot be fetched: the origin answered with %d",
                         status);
    return code == CURLE_OK ||
           error_set(error, ERROR_SYSTEM, "cannot be fetched: %s", session->error);
}

static void append(void *buffer, const void *bytes, size_t length)
{
    buffer_add(buffer, bytes, length);
}

static bool fetch(void *context, const char *url, size_t limit, struct buffer *bytes,
                  char **final_url, struct error *error)
{
    CURL *easy = prepare(context, url);
    /* libcurl unpacks as it goes, so the limit holds for the unpacked bytes. */
    curl_easy_setopt(easy, CURLOPT_ACCEPT_ENCODING, "gzip");
    curl_easy_setopt(easy, CURLOPT_TIMEOUT, DOCUMENT_SECONDS);
    struct origin_transfer transfer = {
        .client = context, .status = 200, .room = limit, .take = append, .context = bytes};
    if (!get(&transfer, error))
        return false;
    char *effective = NULL;
    curl_easy_getinfo(easy, CURLINFO_EFFECTIVE_URL, &effective);
    *final_url = reference_of_document(effective ? effective : url);
    return *final_url ||
           error_set(error, ERROR_SYSTEM, "the origin redirected to a URL that is too long");
}

static bool download(void *context, const struct host_download *wanted, struct error *error)
{
    CURL *easy = prepare(context, wanted->url);
    char range[48];
    snprintf(range, sizeof range, "%" PRId64 "-%" PRId64, wanted->first,
             wanted->first + wanted->size - 1);
    if (wanted->ranged)
        curl_easy_setopt(easy, CURLOPT_RANGE, range);
    struct origin_transfer transfer = {.client = context,
                                       .status = wanted->ranged ? 206 : 200,
                                       .room = (uint64_t)wanted->size,
                                       .take = wanted->take,
                                       .context = wanted->context};
    return get(&transfer, error) &&
           (!transfer.room || error_set(error, ERROR_SYSTEM, "it has become shorter"));
}

/* HEAD. */

struct head_request {
    CURL *easy;
    struct host_question *question; /* NULL while idle */
    char error[CURL_ERROR_SIZE];
};

struct head_round {
    CURLM *multi;
    struct head_request requests[PARALLEL_HEADS];
    struct host_question *next, *end;
    size_t running;
    const char *fault; /* the first that was no answer about a file; nothing starts after it */
};

/* A weak ETag counts as the strong one: origins weaken theirs when they compress. */
static char *read_validator(CURL *easy)
{
    struct curl_header *header = NULL;
    if (curl_easy_header(easy, "ETag", 0, CURLH_HEADER, -1, &header) == CURLHE_OK && *header->value)
        return memory_copy_text(header->value + (text_starts_with(header->value, "W/") ? 2 : 0));
    if (curl_easy_header(easy, "Last-Modified", 0, CURLH_HEADER, -1, &header) == CURLHE_OK &&
        *header->value)
        return memory_copy_text(header->value);
    return NULL;
}

static enum error_kind classify(long status)
{
    if (status == 404)
        return ERROR_NOT_FOUND;
    bool may_pass = status == 408 || status == 429 || (status >= 500 && status != 501);
    return may_pass ? ERROR_SYSTEM : ERROR_INVALID;
}

static void read_answer(const struct head_request *request, CURLcode code)
{
    struct host_question *question = request->question;
    long status = 0;
    curl_off_t length = -1;
    curl_easy_getinfo(request->easy, CURLINFO_RESPONSE_CODE, &status);
    curl_easy_getinfo(request->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T, &length);
    question->size = -1;
    question->kind = code == CURLE_OK ? classify(status) : ERROR_SYSTEM;
    if (code != CURLE_OK) {
        question->fault = memory_format(
            "HEAD failed: %s", request->error[0] ? request->error : curl_easy_strerror(code));
    } else if (status != 200) {
        question->fault = memory_format("the origin answered HEAD with %ld", status);
    } else if (length < 0 || length > UNITS_MAX_SIZE) {
        question->fault = memory_copy_text("the origin answered HEAD without a Content-Length");
    } else {
        *question = (struct host_question){
            .url = question->url, .size = length, .validator = read_validator(request->easy)};
    }
}

static void start_idle(struct head_round *round)
{
    for (size_t i = 0; i < PARALLEL_HEADS && round->next < round->end && !round->fault; i++) {
        struct head_request *request = &round->requests[i];
        if (request->question)
            continue;
        request->question = round->next++;
        request->error[0] = '\0';
        curl_easy_setopt(request->easy, CURLOPT_URL, request->question->url);
        curl_multi_add_handle(round->multi, request->easy);
        round->running++;
    }
}

/* Whether any request ended. */
static bool collect_answers(struct head_round *round)
{
    size_t before = round->running;
    int left = 0;
    for (const CURLMsg *message; (message = curl_multi_info_read(round->multi, &left));) {
        struct head_request *request = round->requests;
        while (request->easy != message->easy_handle)
            request++;
        assert(request->question);
        read_answer(request, message->data.result);
        if (!round->fault && request->question->kind == ERROR_SYSTEM)
            round->fault = request->question->fault;
        curl_multi_remove_handle(round->multi, request->easy);
        request->question = NULL;
        round->running--;
    }
    return round->running < before;
}

static void ask(void *context, struct host_question *questions, size_t count)
{
    struct origin_client *client = context;
    CURL *model = prepare(client, questions[0].url);
    curl_easy_setopt(model, CURLOPT_NOBODY, 1L);
    curl_easy_setopt(model, CURLOPT_TIMEOUT, HEAD_SECONDS);
    struct head_round round = {
        .multi = client->session.multi, .next = questions, .end = questions + count};
    for (size_t i = 0; i < PARALLEL_HEADS; i++) {
        round.requests[i].easy = curl_easy_duphandle(model);
        curl_easy_setopt(round.requests[i].easy, CURLOPT_ERRORBUFFER, round.requests[i].error);
    }
    for (start_idle(&round); round.running; start_idle(&round)) {
        int active = 0;
        curl_multi_perform(round.multi, &active);
        if (!collect_answers(&round))
            curl_multi_poll(round.multi, NULL, 0, POLL_MILLISECONDS, NULL);
        tick(client, 0);
    }
    for (struct host_question *left = round.next; left < round.end; left++)
        *left = (struct host_question){left->url, -1, NULL, memory_copy_text(round.fault),
                                       ERROR_SYSTEM};
    for (size_t i = 0; i < PARALLEL_HEADS; i++)
        curl_easy_cleanup(round.requests[i].easy);
}

struct import_host origin_make_host(struct origin_client *client)
{
    return (struct import_host){warn, fetch, ask, download, tick, client};
}

void origin_close(struct origin_client *client)
{
    if (client->is_open)
        blocking_close(&client->session);
    client->is_open = false;
}
