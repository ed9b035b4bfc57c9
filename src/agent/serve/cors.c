/* A bounded table of verdicts. All who need the same one wait for a single request. */
#include "agent/serve/cors.h"

#include <assert.h>
#include <event2/http.h>
#include <math.h>
#include <string.h>
#include <sys/queue.h>

#include "base/clock.h"
#include "base/lookup.h"
#include "base/memory.h"
#include "base/url.h"

#define ASK_SECONDS 1.5
#define FRESH_SECONDS 300.0
#define RETRY_SECONDS 5.0
#define MOST_VERDICTS 4096
#define MOST_QUESTIONS 256
#define LONGEST_TEXT 2048 /* of a page, a folder or a header's value */

static const char *const verdict_names[] = {"Access-Control-Allow-Origin",
                                            "Access-Control-Allow-Credentials",
                                            "Access-Control-Expose-Headers"};

struct cors_wait {
    LIST_ENTRY(cors_wait) link;
    void (*on_ready)(void *context);
    void *context;
};

struct cors_question {
    struct upstream *upstream; /* NULL unless the origin is being asked */
    char *site, *target, *page;
    bool is_head;
    double deadline;
    LIST_HEAD(, cors_wait) waits;
};

struct cors_verdict {
    LIST_ENTRY(cors_verdict) in_bucket;
    TAILQ_ENTRY(cors_verdict) by_use;
    struct cors *cors;
    char *key;
    char *values[ARRAY_LENGTH(verdict_names)];
    bool is_known;
    double fresh_until;
    struct cors_question question;
};

struct cors {
    struct upstream_pool *pool;
    LIST_HEAD(, cors_verdict) buckets[MOST_VERDICTS];
    TAILQ_HEAD(, cors_verdict) by_use; /* the least recently used first */
    size_t count, question_count;
};

struct cors *cors_create(struct upstream_pool *pool)
{
    struct cors *cors = memory_allocate(1, sizeof *cors);
    cors->pool = pool;
    TAILQ_INIT(&cors->by_use);
    return cors;
}

static void close_question(struct cors_verdict *verdict)
{
    struct cors_question *question = &verdict->question;
    upstream_free(question->upstream);
    question->upstream = NULL;
    free(question->site);
    free(question->target);
    free(question->page);
    verdict->cors->question_count--;
}

static void free_verdict(struct cors_verdict *verdict)
{
    assert(LIST_EMPTY(&verdict->question.waits));
    if (verdict->question.upstream)
        close_question(verdict);
    for (size_t i = 0; i < ARRAY_LENGTH(verdict_names); i++)
        free(verdict->values[i]);
    free(verdict->key);
    free(verdict);
}

void cors_free(struct cors *cors)
{
    for (struct cors_verdict *at = TAILQ_FIRST(&cors->by_use), *next; at; at = next) {
        next = TAILQ_NEXT(at, by_use);
        free_verdict(at);
    }
    free(cors);
}

static void evict_one(struct cors *cors)
{
    struct cors_verdict *verdict = TAILQ_FIRST(&cors->by_use);
    while (verdict->question.upstream)
        verdict = TAILQ_NEXT(verdict, by_use);
    LIST_REMOVE(verdict, in_bucket);
    TAILQ_REMOVE(&cors->by_use, verdict, by_use);
    cors->count--;
    free_verdict(verdict);
}

/* NULL if there is nothing to ask. The origin that a neighbour names may be forged. */
static char *format_key(const struct exchange *exchange)
{
    const char *page = exchange_get_header(exchange, "Origin");
    if (!page || !*page || strlen(page) > LONGEST_TEXT ||
        !url_same_origin(exchange->url, exchange->site))
        return NULL;
    size_t length = strcspn(exchange->url, "?");
    while (exchange->url[length - 1] != '/')
        length--;
    return memory_format("%.*s %s", length < LONGEST_TEXT ? (int)length : LONGEST_TEXT,
                         exchange->url, page);
}

/* Adds one that is not known, if need be. NULL if there is nothing to ask. */
static struct cors_verdict *find_verdict(struct cors *cors, const struct exchange *exchange)
{
    char *key = format_key(exchange);
    if (!key)
        return NULL;
    size_t bucket = lookup_hash(key) % MOST_VERDICTS;
    struct cors_verdict *verdict = LIST_FIRST(&cors->buckets[bucket]);
    while (verdict && strcmp(verdict->key, key) != 0)
        verdict = LIST_NEXT(verdict, in_bucket);
    if (verdict) {
        free(key);
        TAILQ_REMOVE(&cors->by_use, verdict, by_use);
    } else {
        if (cors->count == MOST_VERDICTS)
            evict_one(cors);
        verdict = memory_allocate(1, sizeof *verdict);
        *verdict = (struct cors_verdict){.cors = cors, .key = key};
        LIST_INSERT_HEAD(&cors->buckets[bucket], verdict, in_bucket);
        cors->count++;
    }
    TAILQ_INSERT_TAIL(&cors->by_use, verdict, by_use);
    return verdict;
}

static void settle(struct cors_verdict *verdict, double seconds)
{
    verdict->fresh_until = clock_monotonic() + seconds;
    /* A callback may cancel another wait, so the list is read anew each time. */
    for (struct cors_wait *wait; (wait = LIST_FIRST(&verdict->question.waits)); free(wait)) {
        LIST_REMOVE(wait, link);
        wait->on_ready(wait->context);
    }
    /* Only now, as a verdict with an open question is never evicted. */
    close_question(verdict);
}

static void read_values(struct cors_verdict *verdict, const struct upstream_reply *reply)
{
    for (size_t i = 0; i < ARRAY_LENGTH(verdict_names); i++) {
        free(verdict->values[i]);
        verdict->values[i] = fields_join(&reply->fields, verdict_names[i]);
        if (verdict->values[i] && strlen(verdict->values[i]) > LONGEST_TEXT) {
            free(verdict->values[i]);
            verdict->values[i] = NULL;
        }
    }
}

static void ask(struct cors_verdict *verdict);

static void on_head(void *context, const struct upstream_reply *reply)
{
    struct cors_verdict *verdict = context;
    int status = reply->status;
    bool is_verdict = status < 400 || evhttp_find_header(&reply->fields, verdict_names[0]);
    bool is_denial = status == 401 || status == 403;
    /* A URL may be signed for GET alone. */
    if (!is_verdict && verdict->question.is_head && (is_denial || status == 405 || status == 501)) {
        verdict->question.is_head = false;
        ask(verdict);
        return;
    }
    /* An error is about one file or one moment, so it does not hold for the folder for long. */
    if (is_verdict || is_denial) {
        read_values(verdict, reply);
        verdict->is_known = is_verdict;
    }
    settle(verdict, is_verdict ? FRESH_SECONDS : RETRY_SECONDS);
}

static void on_done(void *context, enum upstream_outcome outcome, const char *cause)
{
    (void)outcome, (void)cause;
    settle(context, RETRY_SECONDS);
}

static void ask(struct cors_verdict *verdict)
{
    static const struct upstream_owner owner = {.on_head = on_head, .on_done = on_done};
    struct cors_question *question = &verdict->question;
    struct upstream_request request = {
        .kind = UPSTREAM_ORIGIN,
        .base = question->site,
        .target = question->target,
        .is_head = question->is_head,
        .head_seconds = fmax(0.001, question->deadline - clock_monotonic()),
    };
    upstream_add_header(&request, "Origin", question->page);
    upstream_add_header(&request, "User-Agent", "ggap-agent");
    upstream_add_header(&request, "Range", question->is_head ? NULL : "bytes=0-0");
    upstream_free(question->upstream);
    question->upstream = upstream_start(verdict->cors->pool, &request, &owner, verdict);
}

static void open_question(struct cors_verdict *verdict, const struct exchange *exchange)
{
    verdict->cors->question_count++;
    verdict->question = (struct cors_question){
        .site = memory_copy_text(exchange->site),
        .target = memory_copy_text(exchange->target),
        .page = memory_copy_text(exchange_get_header(exchange, "Origin")),
        .is_head = true,
        .deadline = clock_monotonic() + ASK_SECONDS,
    };
    ask(verdict);
}

struct cors_wait *cors_prepare(struct cors *cors, const struct exchange *exchange,
                               void (*on_ready)(void *context), void *context)
{
    struct cors_verdict *verdict = find_verdict(cors, exchange);
    if (!verdict || clock_monotonic() < verdict->fresh_until)
        return NULL;
    if (!verdict->question.upstream && cors->question_count < MOST_QUESTIONS)
        open_question(verdict, exchange);
    /* A neighbour would take the wait for a fault of this node, and can ask the origin itself. */
    if (verdict->is_known || !verdict->question.upstream || exchange->asker != EXCHANGE_VIEWER)
        return NULL;
    struct cors_wait *wait = memory_allocate(1, sizeof *wait);
    *wait = (struct cors_wait){.on_ready = on_ready, .context = context};
    LIST_INSERT_HEAD(&verdict->question.waits, wait, link);
    return wait;
}

void cors_cancel(struct cors_wait *wait)
{
    if (wait)
        LIST_REMOVE(wait, link);
    free(wait);
}

void cors_add_headers(struct cors *cors, struct exchange *exchange)
{
    const struct cors_verdict *verdict = find_verdict(cors, exchange);
    if (!verdict)
        return;
    for (size_t i = 0; i < ARRAY_LENGTH(verdict_names); i++)
        exchange_add_header(exchange, verdict_names[i], verdict->values[i]);
    exchange_add_header(exchange, "Vary", "Origin");
}
