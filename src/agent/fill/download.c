/* Downloads one file: resumes it, and checks its range, size and digest. */
#include "agent/fill/download.h"

#include <errno.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* One request. */
struct transfer {
    const struct download *download;
    const struct planned_file *file;
    const char *neighbor;
    int64_t size; /* from the plan or else the reply; PLANNED_ITEM_UNSIZED if from neither */
    int64_t have; /* bytes in the file */
    int64_t skip; /* bytes of the body that come before those wanted */
    bool begun;   /* the reply's head has been accepted */
    bool cut;     /* the body is a whole file, of which only a piece is wanted */
    bool over;    /* `result` is known, whatever libcurl says */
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

static bool accept_part(struct transfer *transfer)
{
    const struct location *location = &transfer->file->location;
    int64_t first = 0, total = 0;
    if (!source_read_range(transfer->download->client, &first, &total) ||
        first != location->first + transfer->have) {
        error_set(transfer->error, ERROR_INVALID, "sent another range than was asked for");
        return conclude(transfer, DOWNLOAD_WRONG);
    }
    return location->ranged || accept_size(transfer, total);
}

/* The reply is the whole file, even if a range was asked for. */
static bool accept_whole(struct transfer *transfer)
{
    const struct location *location = &transfer->file->location;
    int64_t length = source_get_length(transfer->download->client);
    if (location->ranged) {
        transfer->skip = location->first + transfer->have;
        transfer->cut = length != location->last + 1;
        return true;
    }
    if (transfer->have && ftruncate(transfer->download->descriptor, 0) != 0)
        return fail_disk(transfer, "write");
    transfer->have = 0;
    return accept_size(transfer, length);
}

/* `total` is the size of the whole file at the source, if the reply tells it. */
static bool note_head(struct transfer *transfer, int64_t total)
{
    const struct download *download = transfer->download;
    if (transfer->neighbor)
        head_read_relayed(&download->job->head, download->client->session);
    else
        head_read(&download->job->head, download->client->session, total);
    if (download->observer)
        download->observer->begin(download->observer->context, transfer->size, transfer->have);
    return true;
}

static bool accept_head(struct transfer *transfer)
{
    transfer->begun = true;
    int status = blocking_status(transfer->download->client->session);
    if (status == 200)
        return accept_whole(transfer) &&
               note_head(transfer, source_get_length(transfer->download->client));
    int64_t first = 0, total = 0;
    if (status == 206)
        return accept_part(transfer) &&
               source_read_range(transfer->download->client, &first, &total) &&
               note_head(transfer, total);
    error_set(transfer->error, ERROR_INVALID, "HTTP %d", status);
    /* 412 and 416 mean that the source's file has changed since the partial file was begun. */
    return conclude(transfer, status == 412 || status == 416 ? DOWNLOAD_WRONG : DOWNLOAD_REFUSED);
}

static bool append(struct transfer *transfer, const char *data, int64_t length)
{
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
    int64_t skipped = length < transfer->skip ? length : transfer->skip;
    int64_t room = transfer->size - transfer->have;
    transfer->skip -= skipped;
    length -= skipped;
    if (transfer->cut && length >= room)
        return append(transfer, data + skipped, room) && conclude(transfer, DOWNLOAD_DONE);
    if (length > room)
        return fail_size(transfer, "more than ", transfer->size);
    return append(transfer, data + skipped, length);
}

static size_t receive(char *data, size_t size, size_t count, void *argument)
{
    struct transfer *transfer = argument;
    const struct source_client *client = transfer->download->client;
    if (!transfer->begun && !accept_head(transfer))
        return 0;
    throttle_wait(client->throttle, size * count, client->cancel);
    if (*client->cancel || !take_bytes(transfer, data, (int64_t)(size * count)))
        return 0;
    return size * count;
}

static CURLcode request(struct transfer *transfer)
{
    const struct planned_file *file = transfer->file;
    struct source_request request = {file, transfer->neighbor, .receive = receive,
                                     .context = transfer};
    char range[48], condition[80];
    if (file->location.ranged || transfer->have) {
        int64_t first = file->location.first + transfer->have;
        if (file->size == PLANNED_ITEM_UNSIZED)
            snprintf(range, sizeof range, "%" PRId64 "-", first);
        else
            snprintf(range, sizeof range, "%" PRId64 "-%" PRId64, first,
                     file->location.first + file->size - 1);
        request.range = range;
    }
    /* Without a digest, nothing else would notice a file joined from two versions. */
    struct stat status;
    struct tm time;
    if (transfer->have && !transfer->neighbor && !file->sha256[0] &&
        fstat(transfer->download->descriptor, &status) == 0 && gmtime_r(&status.st_mtime, &time) &&
        strftime(condition, sizeof condition, "If-Unmodified-Since: %a, %d %b %Y %H:%M:%S GMT",
                 &time))
        request.header = condition;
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

static bool fetch_rest(struct transfer *transfer)
{
    if (transfer->size != PLANNED_ITEM_UNSIZED && transfer->have > transfer->size)
        return fail_size(transfer, "", transfer->have);
    if (transfer->size != PLANNED_ITEM_UNSIZED && !make_room(transfer, transfer->size))
        return false;
    if (transfer->have == transfer->size)
        return true;
    CURLcode code = request(transfer);
    if (transfer->over)
        return transfer->result == DOWNLOAD_DONE;
    if (*transfer->download->job->cancel)
        return fail_cancelled(transfer);
    if (code != CURLE_OK)
        return conclude(transfer, DOWNLOAD_BROKEN);
    return (transfer->begun || accept_head(transfer)) && check_end(transfer);
}

static bool hash_file(struct transfer *transfer, EVP_MD_CTX *context)
{
    char block[1 << 16];
    for (int64_t at = 0;;) {
        ssize_t length = pread(transfer->download->descriptor, block, sizeof block, at);
        if (length <= 0)
            return length == 0 || fail_disk(transfer, "read");
        if (*transfer->download->job->cancel)
            return fail_cancelled(transfer);
        EVP_DigestUpdate(context, block, (size_t)length);
        at += length;
    }
}

/* Reads the file back, which also covers the part that an earlier run wrote. */
static bool check_digest(struct transfer *transfer)
{
    if (!transfer->file->sha256[0])
        return true;
    unsigned char digest[SHA256_DIGEST_LENGTH] = {0};
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    EVP_DigestInit_ex(context, EVP_sha256(), NULL);
    bool read = hash_file(transfer, context);
    EVP_DigestFinal_ex(context, digest, NULL);
    EVP_MD_CTX_free(context);
    if (!read)
        return false;
    char text[2 * sizeof digest + 1];
    for (size_t i = 0; i < sizeof digest; i++)
        snprintf(text + 2 * i, 3, "%02x", digest[i]);
    if (strcasecmp(text, transfer->file->sha256) == 0)
        return true;
    error_set(transfer->error, ERROR_INVALID, "wrong digest: the bytes have the sha256 %s", text);
    return conclude(transfer, DOWNLOAD_WRONG);
}

static enum download_result attempt(const struct download *download, const char *neighbor,
                                    int64_t start, struct error *error)
{
    struct transfer transfer = {.download = download,
                                .file = download->file,
                                .neighbor = neighbor,
                                .size = download->file->size,
                                .have = start,
                                .error = error};
    if (fetch_rest(&transfer) && check_digest(&transfer)) {
        if (fsync(download->descriptor) == 0)
            return DOWNLOAD_DONE;
        fail_disk(&transfer, "write");
        transfer.have = 0; /* the kernel may have dropped any of it */
    }
    /* A failed neighbour's bytes are kept only if a digest will verify them. */
    bool unproven = neighbor && !transfer.file->sha256[0] && transfer.result == DOWNLOAD_BROKEN;
    if (transfer.result == DOWNLOAD_WRONG || transfer.result == DOWNLOAD_TOO_LONG)
        transfer.have = 0;
    else if (unproven && transfer.begun)
        transfer.have = blocking_status(download->client->session) == 206 ? start : 0;
    if (ftruncate(download->descriptor, transfer.have) != 0)
        fail_disk(&transfer, "write");
    return transfer.result;
}

enum download_result download_from(const struct download *download, const char *neighbor,
                                   struct error *error)
{
    int64_t start = lseek(download->descriptor, 0, SEEK_END);
    if (start < 0) {
        disk_fail(error, "read");
        return DOWNLOAD_LOCAL;
    }
    enum download_result result = attempt(download, neighbor, start, error);
    /* The fault may lie in the part that was there before. */
    if (result == DOWNLOAD_WRONG && start)
        result = attempt(download, neighbor, 0, error);
    return result;
}
