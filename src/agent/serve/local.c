/* Finds the file for a request, and sends it as fast as it arrives and the viewer reads. */
#include "agent/serve/local.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "agent/fill/links.h"
#include "agent/serve/file_reply.h"
#include "base/memory.h"

#define BLOCK_BYTES 65536
/* A range that starts further into a file that is still arriving is relayed, to spare the wait. */
#define MOST_AHEAD (4 << 20)

#define HIT "hit"
#define FROM_ORIGIN "fwd=uri-miss; stored; detail=origin"
#define FROM_NEIGHBOR "fwd=uri-miss; stored; detail=neighbor"

struct local_reading {
    const struct local *local;
    struct exchange *exchange;
    struct arena arena;
    struct location location;
    struct demand_watcher watcher;
    struct demand_account *account; /* NULL unless this request began a demand */
    struct cors_wait *wait;

    /* Once there is a file. */
    int descriptor;
    struct head head;
    struct file_facts facts;
    const char *source; /* for Cache-Status */
    unsigned restarts;
    int64_t readable; /* the bytes that may be sent */
    struct file_reply reply;
    bool has_begun, is_full;
};

static void free_reading(void *context)
{
    struct local_reading *reading = context;
    demands_leave(&reading->watcher);
    refcount_release(reading->account);
    cors_cancel(reading->wait);
    if (reading->descriptor >= 0)
        close(reading->descriptor);
    arena_free(&reading->arena);
    free(reading);
}

/* `end` is one of the calls that give up the exchange. */
static void close_reading(struct local_reading *reading, void (*end)(struct exchange *))
{
    struct exchange *exchange = reading->exchange;
    free_reading(reading);
    end(exchange);
}

static void give_up(struct local_reading *reading)
{
    close_reading(reading, reading->has_begun ? exchange_abort : exchange_decline);
}

static bool has_restarted(const struct local_reading *reading)
{
    struct demand_progress progress = {.restarts = reading->restarts};
    if (reading->watcher.demand)
        demands_get_progress(reading->watcher.demand, &progress);
    return progress.restarts != reading->restarts;
}

static void send_body(struct local_reading *reading)
{
    struct file_reply *reply = &reading->reply;
    char block[BLOCK_BYTES];
    int64_t end = reply->end < 0 || reply->end > reading->readable ? reading->readable : reply->end;
    while (!reading->is_full && reply->next < end) {
        size_t wanted = end - reply->next < BLOCK_BYTES ? (size_t)(end - reply->next) : BLOCK_BYTES;
        ssize_t length = pread(reading->descriptor, block, wanted, reply->next);
        /* A download empties its file before it tells of a new start or of its failure. */
        if (length <= 0 && reading->watcher.demand)
            return;
        if (length <= 0 || has_restarted(reading)) {
            give_up(reading);
            return;
        }
        reply->next += length;
        if (reading->account)
            reading->account->taken += length;
        reading->is_full = !exchange_write(reading->exchange, block, (size_t)length);
    }
    if (reply->next ==
        (reply->end < 0 && !reading->watcher.demand ? reading->readable : reply->end))
        close_reading(reading, exchange_end);
}

static void on_drained(void *context)
{
    struct local_reading *reading = context;
    reading->is_full = false;
    send_body(reading);
}

static bool asks_origin(const struct local_reading *reading)
{
    return strcmp(reading->head.values[HEAD_ALLOW_ORIGIN], HEAD_ALLOW_UNKNOWN) == 0;
}

static void begin_reply(void *context)
{
    struct local_reading *reading = context;
    struct exchange *exchange = reading->exchange;
    bool is_hit = strcmp(reading->source, HIT) == 0, is_collapsed = !is_hit && !reading->account;
    char *status = memory_format("%s%s", reading->source, is_collapsed ? "; collapsed" : "");
    reading->wait = NULL;
    exchange_add_cache_status(exchange, status);
    free(status);
    /* The file crosses the backhaul once, so those who share its download cost nothing. */
    exchange_add_source(exchange, is_hit || is_collapsed ? TALLY_LOCAL : reading->account->source);
    if (asks_origin(reading) && exchange_get_header(exchange, "Origin"))
        cors_add_headers(reading->local->cors, exchange);
    file_reply_begin(exchange, &reading->facts, &reading->reply);
    reading->has_begun = true;
    if (exchange->is_head)
        reading->reply.end = reading->reply.next;
    send_body(reading);
}

/* For a reading that has its file, head and source. `size` may be PLANNED_ITEM_UNSIZED. */
static void prepare_reply(struct local_reading *reading, int64_t size)
{
    const struct location *location = &reading->location;
    reading->facts = (struct file_facts){
        &reading->head,
        size,
        {.known = location->ranged, .first = location->first, .last = location->last}};
    reading->reply = file_reply_decide(reading->exchange, &reading->facts);
    if (!reading->reply.status || reading->reply.next - reading->readable > MOST_AHEAD) {
        give_up(reading);
        return;
    }
    if (asks_origin(reading))
        reading->wait = cors_prepare(reading->local->cors, reading->exchange, begin_reply, reading);
    if (!reading->wait)
        begin_reply(reading);
}

static bool open_stored(struct local_reading *reading)
{
    struct stat status;
    reading->descriptor = links_open(reading->local->disk, &reading->location, &reading->head);
    if (reading->descriptor < 0)
        return false;
    reading->readable = fstat(reading->descriptor, &status) == 0 ? status.st_size : 0;
    return true;
}

static void take_end(struct local_reading *reading, const struct demand_progress *progress)
{
    demands_leave(&reading->watcher);
    if (progress->result == ON_DEMAND_LINKED)
        reading->source = HIT;
    if (progress->result != ON_DEMAND_DECLINED && reading->descriptor >= 0) {
        reading->readable = progress->have;
        if (reading->has_begun)
            send_body(reading);
    } else if (progress->result != ON_DEMAND_DECLINED && open_stored(reading)) {
        prepare_reply(reading, reading->readable);
    } else {
        give_up(reading);
    }
}

/* Without the headers, or a size for a range, the reply has to wait for the whole file. */
static bool can_begin(const struct local_reading *reading, const struct demand_progress *progress)
{
    return progress->descriptor >= 0 && reading->readable > 0 && head_is_known(&progress->head) &&
           (progress->size != PLANNED_ITEM_UNSIZED ||
            !exchange_get_header(reading->exchange, "Range"));
}

static void on_progress(void *context)
{
    struct local_reading *reading = context;
    struct demand_progress progress;
    demands_get_progress(reading->watcher.demand, &progress);
    if (reading->descriptor >= 0 && progress.restarts != reading->restarts) {
        give_up(reading);
        return;
    }
    /* The last byte awaits the checks, so that no viewer gets the whole of a wrong file. */
    reading->readable = progress.have - 1;
    reading->source = strcmp(progress.source, TALLY_ORIGIN) == 0 ? FROM_ORIGIN : FROM_NEIGHBOR;
    if (reading->account && !reading->has_begun)
        snprintf(reading->account->source, sizeof reading->account->source, "%s", progress.source);
    if (progress.is_over) {
        take_end(reading, &progress);
    } else if (reading->has_begun) {
        send_body(reading);
    } else if (reading->descriptor < 0 && can_begin(reading, &progress)) {
        reading->descriptor = fcntl(progress.descriptor, F_DUPFD_CLOEXEC, 0);
        reading->head = progress.head;
        reading->restarts = progress.restarts;
        if (reading->descriptor < 0)
            give_up(reading);
        else
            prepare_reply(reading, progress.size);
    }
}

static bool locate(struct local_reading *reading, struct byte_range range)
{
    reading->location =
        (struct location){.ranged = range.known, .first = range.first, .last = range.last};
    return !location_resolve(&reading->location, reading->exchange->url, NULL, &reading->arena);
}

/* Tries the whole file, the very range that is asked for, and the ranges that contain that. */
static bool find_stored(struct local_reading *reading)
{
    const struct exchange *exchange = reading->exchange;
    if (locate(reading, (struct byte_range){0}) && open_stored(reading))
        return true;
    if (exchange->range.known && locate(reading, exchange->range) && open_stored(reading))
        return true;
    for (size_t i = 0; i < exchange->route.file_count; i++) {
        const struct route_file *file = &exchange->route.files[i];
        if (file->is_own && file->range.known && locate(reading, file->range) &&
            open_stored(reading))
            return true;
    }
    return false;
}

bool local_has_file(const struct local *local, struct exchange *exchange)
{
    struct local_reading reading = {local, exchange, .descriptor = -1};
    bool is_stored = find_stored(&reading);
    if (is_stored)
        close(reading.descriptor);
    arena_free(&reading.arena);
    return is_stored;
}

static bool find_planned(struct local_reading *reading)
{
    const struct route *route = &reading->exchange->route;
    for (size_t i = 0; i < route->file_count; i++)
        if (route->files[i].is_own)
            return locate(reading, route->files[i].range);
    return false;
}

static bool watch(struct local_reading *reading)
{
    reading->watcher = (struct demand_watcher){on_progress, reading, .demand = NULL};
    return demands_watch(reading->local->demands, reading->exchange, &reading->location,
                         &reading->watcher, &reading->account);
}

void local_answer(const struct local *local, struct exchange *exchange)
{
    static const struct exchange_owner owner = {on_drained, free_reading};
    struct local_reading *reading = memory_allocate(1, sizeof *reading);
    *reading = (struct local_reading){local, exchange, .descriptor = -1, .source = HIT};
    exchange_own(exchange, &owner, reading);
    bool is_stored = find_stored(reading);
    /* An agent that fills its disk can learn the headers by itself. */
    bool is_ready =
        is_stored && (head_is_known(&reading->head) || exchange->asker == EXCHANGE_FILL);
    if (is_ready || !(is_stored || find_planned(reading)) || !watch(reading)) {
        if (is_stored)
            prepare_reply(reading, reading->readable);
        else
            give_up(reading);
        return;
    }
    if (is_stored)
        close(reading->descriptor);
    reading->descriptor = -1;
    on_progress(reading);
}
