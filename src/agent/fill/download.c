/*
 * Downloads one file, and checks its range, size and digest. Bytes of two replies are joined only
 * if they have one source and one strong validator, or if a digest will check the whole.
 */
#include "agent/fill/download.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "agent/fill/provenance.h"

/* The request under way. */
struct transfer_reply {
    bool begun;    /* its head has been looked at */
    int64_t skip;  /* bytes of the body that come before those wanted */
    bool cut;      /* the body is a whole file, of which only a piece is wanted */
    int64_t stop;  /* `have` at the end of a 206, or 0 */
    bool is_short; /* a 206 that leaves some of the wanted bytes for another request */
};

/* One attempt, at one source. */
struct transfer {
    const struct download *download;
    const struct planned_file *file;
    const struct neighbor *neighbor;
    int64_t size; /* from the plan or else the reply; PLANNED_ITEM_UNSIZED if from neither */
    int64_t have; /* bytes in the file that count. Others stay until a reply replaces them */
    struct provenance provenance; /* of all those */
    bool is_noted;                /* the partial file's note has that */
    bool has_begun;               /* a reply has been accepted */
    bool has_resumed;             /* a request went on from earlier bytes */
    bool asks_whole;              /* for a piece, as the source's ranges are of no use */
    struct transfer_reply reply;
    bool over; /* `result` is known, whatever libcurl says */
    enum download_result result;
    struct error *error;
};

static bool conclude(struct transfer *transfer, enum download_result result)
{
    transfer->over = true;
    transfer->result = result;
    return false;
}

static bool fail_disk(struct transfer *transfer, const char *action)
{
    disk_fail(transfer->error, action);
    return conclude(transfer, DOWNLOAD_LOCAL);
}

static bool fail_size(struct transfer *transfer, const char *qualifier, int64_t size)
{
    error_set(transfer->error, ERROR_INVALID, "wrong size: %s%" PRId64 " bytes instead of %" PRId64,
              qualifier, size, transfer->size);
    return conclude(transfer, DOWNLOAD_WRONG);
}

/* Due before the file grows to `bytes`. */
static bool make_room(struct transfer *transfer, int64_t bytes)
{
    const struct download *download = transfer->download;
    if (transfer->file->size == PLANNED_ITEM_UNSIZED && bytes > download->most) {
        error_set(transfer->error, ERROR_INVALID,
                  "wrong size: the item's files have more than its %" PRId64 " bytes",
                  download->job->planned->size);
        return conclude(transfer, DOWNLOAD_TOO_LONG);
    }
    return job_reserve(download->job, bytes, transfer->error) || conclude(transfer, DOWNLOAD_LOCAL);
}

/* Takes what the reply says of the whole file's size, which may be nothing. */
static bool accept_size(struct transfer *transfer, int64_t size)
{
    if (transfer->size != PLANNED_ITEM_UNSIZED)
        return size == PLANNED_ITEM_UNSIZED || size == transfer->size ||
               fail_size(transfer, "", size);
    transfer->size = size;
    if (size != PLANNED_ITEM_UNSIZED)
        return size >= transfer->have ? make_room(transfer, size)
                                      : fail_size(transfer, "", transfer->have);
    if (!transfer->neighbor && !transfer->have)
        return true;
    error_set(transfer->error, ERROR_INVALID, "does not tell the file's length");
    return conclude(transfer, transfer->have ? DOWNLOAD_WRONG : DOWNLOAD_REFUSED);
}

static bool fail_wrong(struct transfer *transfer, const char *cause)
{
    error_set(transfer->error, ERROR_INVALID, "%s", cause);
    return conclude(transfer, DOWNLOAD_WRONG);
}

static bool revoke_note(struct transfer *transfer)
{
    const struct job *job = transfer->download->job;
    transfer->is_noted = false;
    return disk_revoke_note(job->disk, job->partial) || fail_disk(transfer, "write");
}

/* The old bytes go for good before a note can speak of new ones. */
static bool empty_file(struct transfer *transfer)
{
    int descriptor = transfer->download->descriptor;
    transfer->have = 0;
    return lseek(descriptor, 0, SEEK_END) == 0 ||
           (ftruncate(descriptor, 0) == 0 && fsync(descriptor) == 0) ||
           fail_disk(transfer, "write");
}

/* `total` is the size of the whole file at the source, if the reply tells it. */
static void read_head(const struct transfer *transfer, int64_t total)
{
    const struct download *download = transfer->download;
    if (!transfer->neighbor)
        head_read(&download->job->head, download->client->session, total);
    else if (transfer->neighbor->is_trusted)
        head_read_relayed(&download->job->head, download->client->session);
    else
        download->job->head = (struct head){0};
}

static const char *name_source(const struct transfer *transfer)
{
    return transfer->neighbor ? transfer->neighbor->id : TALLY_ORIGIN;
}

static bool announce(struct transfer *transfer)
{
    const struct download *download = transfer->download;
    struct download_reply reply = {&download->job->head, download->descriptor, transfer->size,
                                   transfer->have, name_source(transfer)};
    if (download->observer && (!transfer->has_begun || !transfer->have))
        download->observer->begin(download->observer->context, &reply);
    transfer->has_begun = true;
    return true;
}

/* For a reply that has the first of the wanted bytes. */
static bool accept_start(struct transfer *transfer, int64_t total)
{
    if (!revoke_note(transfer) || !empty_file(transfer))
        return false;
    transfer->provenance = provenance_read(transfer->download->client->session, total);
    read_head(transfer, total);
    return true;
}

static bool accept_sequel(struct transfer *transfer, int64_t total)
{
    if (transfer->provenance.validator[0])
        return provenance_matches(&transfer->provenance, transfer->download->client->session,
                                  total) ||
               fail_wrong(transfer, "the file changed while it was fetched");
    assert(transfer->file->sha256[0]);
    read_head(transfer, total);
    return revoke_note(transfer);
}

static bool may_resume(const struct transfer *transfer)
{
    return transfer->provenance.validator[0] || transfer->file->sha256[0];
}

/* One whole reply needs no validator. The caller asks again unless the transfer is over. */
static bool decline_short(struct transfer *transfer)
{
    if (transfer->file->location.ranged && !transfer->asks_whole) {
        transfer->asks_whole = true;
        return false;
    }
    return fail_wrong(transfer,
                      "sends the file in parts, with no validator or digest to join them");
}

static bool accept_part(struct transfer *transfer)
{
    const struct location *location = &transfer->file->location;
    struct source_range range;
    if (!source_read_range(transfer->download->client, &range) ||
        range.first != location->first + transfer->have)
        return fail_wrong(transfer, "sent another range than was asked for");
    if (!(transfer->have ? accept_sequel(transfer, range.total)
                         : accept_start(transfer, range.total)) ||
        (!location->ranged && !accept_size(transfer, range.total)))
        return false;
    if (transfer->size == PLANNED_ITEM_UNSIZED)
        return fail_wrong(transfer, "does not tell the file's length");
    transfer->reply.stop = range.last + 1 - location->first;
    transfer->reply.is_short =
        transfer->reply.stop < transfer->size && range.last + 1 != range.total;
    return !transfer->reply.is_short || may_resume(transfer) || decline_short(transfer);
}

/* The reply is the whole file, even if a range was asked for. */
static bool accept_whole(struct transfer *transfer)
{
    const struct location *location = &transfer->file->location;
    int64_t length = source_get_length(transfer->download->client);
    if (!accept_start(transfer, length))
        return false;
    transfer->size = transfer->file->size;
    if (!location->ranged)
        return accept_size(transfer, length);
    transfer->reply.skip = location->first;
    transfer->reply.cut = length != location->last + 1;
    return true;
}

static bool accept_head(struct transfer *transfer)
{
    transfer->reply.begun = true;
    int status = blocking_status(transfer->download->client->session);
    if (status == 200 || status == 206)
        return (status == 200 ? accept_whole(transfer) : accept_part(transfer)) &&
               announce(transfer);
    error_set(transfer->error, ERROR_INVALID, "HTTP %d", status);
    /* 412 and 416 mean that the source's file has changed since the partial file was begun. */
    return conclude(transfer, status == 412 || status == 416 ? DOWNLOAD_WRONG : DOWNLOAD_REFUSED);
}

/* A file that comes all at once needs no note. Nor does a neighbour's, which is not asked twice. */
static void write_note(struct transfer *transfer, int64_t length)
{
    const struct job *job = transfer->download->job;
    if (transfer->is_noted || transfer->neighbor || !transfer->provenance.validator[0] ||
        transfer->have + length == transfer->size)
        return;
    provenance_save(job->disk, job->partial, &transfer->file->location, &transfer->provenance,
                    &job->head);
    transfer->is_noted = true;
}

static bool append(struct transfer *transfer, const char *data, int64_t length)
{
    write_note(transfer, length);
    while (length > 0) {
        ssize_t written =
            pwrite(transfer->download->descriptor, data, (size_t)length, transfer->have);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return fail_disk(transfer, "write");
        data += written;
        length -= written;
        transfer->have += written;
    }
    const struct download_observer *observer = transfer->download->observer;
    if (observer)
        observer->advance(observer->context, transfer->have);
    return true;
}

static bool take_bytes(struct transfer *transfer, const char *data, int64_t length)
{
    if (transfer->size == PLANNED_ITEM_UNSIZED)
        return make_room(transfer, transfer->have + length) && append(transfer, data, length);
    int64_t skipped = length < transfer->reply.skip ? length : transfer->reply.skip;
    int64_t room = transfer->size - transfer->have;
    transfer->reply.skip -= skipped;
    length -= skipped;
    if (transfer->reply.cut && length >= room)
        return append(transfer, data + skipped, room) && conclude(transfer, DOWNLOAD_DONE);
    if (length > room)
        return fail_size(transfer, "more than ", transfer->size);
    if (transfer->reply.stop && length > transfer->reply.stop - transfer->have)
        return fail_wrong(transfer, "sent more than the range that it named");
    return append(transfer, data + skipped, length);
}

static size_t receive(char *data, size_t size, size_t count, void *argument)
{
    struct transfer *transfer = argument;
    const struct source_client *client = transfer->download->client;
    if (!transfer->reply.begun && !accept_head(transfer))
        return 0;
    meter_add_download(client->meter, name_source(transfer), (int64_t)(size * count));
    throttle_wait(client->throttle, size * count, client->cancel);
    if (*client->cancel || !take_bytes(transfer, data, (int64_t)(size * count)))
        return 0;
    return size * count;
}

static CURLcode request(struct transfer *transfer)
{
    const struct planned_file *file = transfer->file;
    struct source_request request = {file,
                                     transfer->neighbor ? transfer->neighbor->serve_url : NULL,
                                     .receive = receive, .context = transfer};
    char range[48], condition[sizeof "If-Range: " + PROVENANCE_LONGEST_VALIDATOR];
    if ((file->location.ranged && !transfer->asks_whole) || transfer->have) {
        int64_t first = file->location.first + transfer->have;
        if (file->size == PLANNED_ITEM_UNSIZED)
            snprintf(range, sizeof range, "%" PRId64 "-", first);
        else
            snprintf(range, sizeof range, "%" PRId64 "-%" PRId64, first,
                     file->location.first + file->size - 1);
        request.range = range;
    }
    if (transfer->have && transfer->provenance.validator[0]) {
        snprintf(condition, sizeof condition, "If-Range: %s", transfer->provenance.validator);
        request.header = condition;
    }
    assert(!transfer->have || may_resume(transfer));
    transfer->has_resumed |= transfer->have > 0;
    transfer->reply = (struct transfer_reply){0};
    return source_get(transfer->download->client, &request, transfer->error);
}

static bool fail_cancelled(struct transfer *transfer)
{
    error_set(transfer->error, ERROR_SYSTEM, "cancelled");
    return conclude(transfer, DOWNLOAD_LOCAL);
}

static bool check_end(struct transfer *transfer)
{
    if (transfer->size != PLANNED_ITEM_UNSIZED)
        return transfer->have == transfer->size || fail_size(transfer, "", transfer->have);
    return transfer->file->sha256[0] ||
           source_confirm(transfer->download->client, transfer->file, transfer->have,
                          transfer->error) ||
           conclude(transfer, DOWNLOAD_BROKEN);
}

/* False if the transfer is over. */
static bool fetch_once(struct transfer *transfer)
{
    CURLcode code = request(transfer);
    if (code == CURLE_OK && !transfer->reply.begun)
        accept_head(transfer);
    if (transfer->over)
        return false;
    if (*transfer->download->job->cancel)
        return fail_cancelled(transfer);
    transfer->download->job->is_turned_away = code == CURLE_AGAIN;
    bool is_declined = transfer->reply.is_short && !may_resume(transfer);
    return code == CURLE_OK || is_declined || conclude(transfer, DOWNLOAD_BROKEN);
}

static bool fetch_rest(struct transfer *transfer)
{
    if (transfer->size != PLANNED_ITEM_UNSIZED && !make_room(transfer, transfer->size))
        return false;
    do {
        if (!fetch_once(transfer))
            return transfer->result == DOWNLOAD_DONE;
        /* Each part that is taken must be whole, so that the loop ends. */
    } while (transfer->reply.is_short &&
             (!may_resume(transfer) || transfer->have == transfer->reply.stop));
    return check_end(transfer);
}

/* Reads the file back, which also covers the part that an earlier run wrote. */
static bool check_digest(struct transfer *transfer)
{
    if (!transfer->file->sha256[0])
        return true;
    const struct download *download = transfer->download;
    char text[DISK_DIGEST_LENGTH + 1];
    if (!disk_hash_file(download->descriptor, download->job->cancel, text))
        return errno == ECANCELED ? fail_cancelled(transfer) : fail_disk(transfer, "read");
    if (strcasecmp(text, transfer->file->sha256) == 0)
        return true;
    error_set(transfer->error, ERROR_INVALID, "wrong digest: the bytes have the sha256 %s", text);
    return conclude(transfer, DOWNLOAD_WRONG);
}

/* Keeps of a failed transfer what a later one can resume. */
static void tidy_up(struct transfer *transfer)
{
    bool is_wrong = transfer->result == DOWNLOAD_WRONG || transfer->result == DOWNLOAD_TOO_LONG;
    bool is_resumable = transfer->is_noted || transfer->file->sha256[0];
    if ((transfer->has_begun || transfer->has_resumed) && (is_wrong || !is_resumable) &&
        revoke_note(transfer))
        empty_file(transfer);
}

static enum download_result attempt(struct transfer *transfer)
{
    if (fetch_rest(transfer) && check_digest(transfer)) {
        if (fsync(transfer->download->descriptor) == 0)
            return DOWNLOAD_DONE;
        fail_disk(transfer, "write");
        empty_file(transfer); /* the kernel may have dropped any of it */
    }
    tidy_up(transfer);
    return transfer->result;
}

/* Decides how many of the `length` bytes that the partial file has from before count. */
static void take_over(struct transfer *transfer, int64_t length)
{
    const struct download *download = transfer->download;
    const struct planned_file *file = transfer->file;
    if (length && !transfer->neighbor)
        transfer->provenance = provenance_load(download->job->disk, download->job->partial,
                                               &file->location, &download->job->head);
    transfer->is_noted = transfer->provenance.validator[0];
    /* Without a note they may be an untrusted node's, which no observer may see. */
    if (!transfer->is_noted && (!file->sha256[0] || download->observer))
        return;
    int64_t size = file->size;
    if (size == PLANNED_ITEM_UNSIZED && transfer->is_noted)
        size = transfer->provenance.total;
    /* A complete file asks for its last byte again: the reply shows its version and headers. */
    if (size < 0 || length <= size)
        transfer->have = length - (length && length == size);
}

bool download_may_use(const struct download *download, const struct neighbor *neighbor)
{
    return neighbor->is_trusted || (download->file->sha256[0] && !download->observer);
}

enum download_result download_from(const struct download *download, const struct neighbor *neighbor,
                                   struct error *error)
{
    assert(!neighbor || download_may_use(download, neighbor));
    int64_t length = lseek(download->descriptor, 0, SEEK_END);
    if (length < 0) {
        disk_fail(error, "read");
        return DOWNLOAD_LOCAL;
    }
    const struct transfer fresh = {.download = download,
                                   .file = download->file,
                                   .neighbor = neighbor,
                                   .size = download->file->size,
                                   .error = error};
    struct transfer transfer = fresh;
    take_over(&transfer, length);
    enum download_result result = attempt(&transfer);
    if (result != DOWNLOAD_WRONG || !transfer.has_resumed)
        return result;
    /* The fault may lie in the part that was there before. */
    transfer = fresh;
    return attempt(&transfer);
}
