/* Downloads one item with libcurl: resumes it, and checks its range, size and digest. */
#include "agent/download.h"

#include <errno.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <openssl/sha.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/memory.h"

#define ORIGIN_PATIENCE 30L /* seconds without progress */
#define NEIGHBOR_PATIENCE 5L
#define NEIGHBOR_LEAST_RATE 4096L
#define MAX_REDIRECTS 5L

/* One request. */
struct transfer {
    const struct download *download;
    const struct planned_item *planned;
    const char *neighbor;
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
              qualifier, size, transfer->planned->size);
    return conclude(transfer, DOWNLOAD_WRONG);
}

static bool accept_part(struct transfer *transfer)
{
    const struct planned_item *planned = transfer->planned;
    const char *range = blocking_header(transfer->download->session, "Content-Range");
    char *end = NULL;
    if (!range || strncasecmp(range, "bytes ", 6) != 0 ||
        strtoll(range + 6, &end, 10) != planned->location.first + transfer->have || *end != '-') {
        error_set(transfer->error, ERROR_INVALID, "sent another range than was asked for");
        return conclude(transfer, DOWNLOAD_WRONG);
    }
    const char *slash = strchr(end, '/');
    int64_t total = slash ? strtoll(slash + 1, NULL, 10) : 0;
    return planned->location.ranged || !total || total == planned->size ||
           fail_size(transfer, "", total);
}

/* The reply is the whole file, even if a range was asked for. */
static bool accept_whole(struct transfer *transfer)
{
    const struct planned_item *planned = transfer->planned;
    curl_off_t length = -1;
    curl_easy_getinfo(transfer->download->session->easy, CURLINFO_CONTENT_LENGTH_DOWNLOAD_T,
                      &length);
    if (planned->location.ranged) {
        transfer->skip = planned->location.first + transfer->have;
        transfer->cut = length != planned->location.last + 1;
        return true;
    }
    if (length >= 0 && length != planned->size)
        return fail_size(transfer, "", length);
    if (transfer->have && ftruncate(transfer->download->file, 0) != 0)
        return fail_disk(transfer, "write");
    transfer->have = 0;
    return true;
}

static bool accept_head(struct transfer *transfer)
{
    transfer->begun = true;
    int status = blocking_status(transfer->download->session);
    if (status == 200)
        return accept_whole(transfer);
    if (status == 206)
        return accept_part(transfer);
    error_set(transfer->error, ERROR_INVALID, "HTTP %d", status);
    /* 412 and 416 mean that the source's file has changed since the partial file was begun. */
    return conclude(transfer, status == 412 || status == 416 ? DOWNLOAD_WRONG : DOWNLOAD_REFUSED);
}

static bool append(struct transfer *transfer, const char *data, int64_t length)
{
    while (length > 0) {
        ssize_t written = pwrite(transfer->download->file, data, (size_t)length, transfer->have);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return fail_disk(transfer, "write");
        data += written;
        length -= written;
        transfer->have += written;
    }
    return true;
}

static bool take_bytes(struct transfer *transfer, const char *data, int64_t length)
{
    int64_t skipped = length < transfer->skip ? length : transfer->skip;
    int64_t room = transfer->planned->size - transfer->have;
    transfer->skip -= skipped;
    length -= skipped;
    if (transfer->cut && length >= room)
        return append(transfer, data + skipped, room) && conclude(transfer, DOWNLOAD_DONE);
    if (length > room)
        return fail_size(transfer, "more than ", transfer->planned->size);
    return append(transfer, data + skipped, length);
}

static size_t receive(char *data, size_t size, size_t count, void *argument)
{
    struct transfer *transfer = argument;
    const struct download *download = transfer->download;
    if (!transfer->begun && !accept_head(transfer))
        return 0;
    throttle_wait(download->throttle, size * count, download->job->cancel);
    if (*download->job->cancel || !take_bytes(transfer, data, (int64_t)(size * count)))
        return 0;
    return size * count;
}

static CURL *aim_at_neighbor(const struct transfer *transfer, struct curl_slist **headers)
{
    const char *base = transfer->neighbor;
    size_t length = strlen(base);
    while (length && base[length - 1] == '/')
        length--;
    char *url = memory_format("%.*s%s", (int)length, base, transfer->planned->location.target);
    CURL *easy = blocking_prepare(transfer->download->session, url);
    free(url);
    /* Otherwise a neighbour that lacks the item would fetch it over its own backhaul. */
    *headers = curl_slist_append(*headers, "Cache-Control: only-if-cached");
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT, NEIGHBOR_PATIENCE);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_TIME, NEIGHBOR_PATIENCE);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT,
                     transfer->download->settings->rate ? 1L : NEIGHBOR_LEAST_RATE);
    return easy;
}

static CURL *aim_at_origin(const struct transfer *transfer, struct curl_slist **headers)
{
    const struct download *download = transfer->download;
    CURL *easy = blocking_prepare(download->session, transfer->planned->location.url);
    curl_easy_setopt(easy, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXREDIRS, MAX_REDIRECTS);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_TIME, ORIGIN_PATIENCE);
    curl_easy_setopt(easy, CURLOPT_LOW_SPEED_LIMIT, 1L);
    if (download->settings->proxy)
        curl_easy_setopt(easy, CURLOPT_PROXY, download->settings->proxy);
    /* Without a digest, nothing else would notice a file joined from two versions. */
    struct stat status;
    struct tm time;
    char line[80];
    if (transfer->have && !transfer->planned->sha256[0] && fstat(download->file, &status) == 0 &&
        gmtime_r(&status.st_mtime, &time) &&
        strftime(line, sizeof line, "If-Unmodified-Since: %a, %d %b %Y %H:%M:%S GMT", &time))
        *headers = curl_slist_append(*headers, line);
    return easy;
}

static CURLcode request(struct transfer *transfer)
{
    const struct download *download = transfer->download;
    const struct location *location = &transfer->planned->location;
    struct curl_slist *headers = NULL;
    CURL *easy = transfer->neighbor ? aim_at_neighbor(transfer, &headers)
                                    : aim_at_origin(transfer, &headers);
    if (location->ranged || transfer->have) {
        char range[48];
        snprintf(range, sizeof range, "%" PRId64 "-%" PRId64, location->first + transfer->have,
                 location->first + transfer->planned->size - 1);
        curl_easy_setopt(easy, CURLOPT_RANGE, range);
    }
    if (download->settings->origin_ca) {
        curl_easy_setopt(easy, CURLOPT_CAINFO, download->settings->origin_ca);
        curl_easy_setopt(easy, CURLOPT_CAPATH, NULL);
    }
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, transfer);
    CURLcode code = blocking_perform(download->session, download->job->cancel);
    curl_slist_free_all(headers);
    return code;
}

static bool fail_cancelled(struct transfer *transfer)
{
    error_set(transfer->error, ERROR_SYSTEM, "cancelled");
    return conclude(transfer, DOWNLOAD_LOCAL);
}

static bool fetch_rest(struct transfer *transfer)
{
    if (transfer->have == transfer->planned->size)
        return true;
    CURLcode code = request(transfer);
    if (transfer->over)
        return transfer->result == DOWNLOAD_DONE;
    if (*transfer->download->job->cancel)
        return fail_cancelled(transfer);
    if (code != CURLE_OK) {
        /* libcurl's longer text has timings, which would make each retry a new failure. */
        error_set(transfer->error, ERROR_SYSTEM, "%s", curl_easy_strerror(code));
        return conclude(transfer, DOWNLOAD_BROKEN);
    }
    if (!transfer->begun && !accept_head(transfer))
        return false;
    return transfer->have == transfer->planned->size || fail_size(transfer, "", transfer->have);
}

static bool hash_file(struct transfer *transfer, EVP_MD_CTX *context)
{
    char block[1 << 16];
    for (int64_t at = 0;;) {
        ssize_t length = pread(transfer->download->file, block, sizeof block, at);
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
    if (!transfer->planned->sha256[0])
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
    if (strcasecmp(text, transfer->planned->sha256) == 0)
        return true;
    error_set(transfer->error, ERROR_INVALID, "wrong digest: the bytes have the sha256 %s", text);
    return conclude(transfer, DOWNLOAD_WRONG);
}

static enum download_result attempt(const struct download *download, const char *neighbor,
                                    int64_t start, struct error *error)
{
    struct transfer transfer = {.download = download,
                                .planned = download->job->planned,
                                .neighbor = neighbor,
                                .have = start,
                                .error = error};
    if (fetch_rest(&transfer) && check_digest(&transfer)) {
        if (fsync(download->file) == 0)
            return DOWNLOAD_DONE;
        fail_disk(&transfer, "write");
        transfer.have = 0; /* the kernel may have dropped any of it */
    }
    /* A failed neighbour's bytes are kept only if a digest will verify them. */
    bool unproven = neighbor && !transfer.planned->sha256[0] && transfer.result == DOWNLOAD_BROKEN;
    if (transfer.result == DOWNLOAD_WRONG)
        transfer.have = 0;
    else if (unproven && transfer.begun)
        transfer.have = blocking_status(download->session) == 206 ? start : 0;
    if (ftruncate(download->file, transfer.have) != 0)
        fail_disk(&transfer, "write");
    return transfer.result;
}

enum download_result download_from(const struct download *download, const char *neighbor,
                                   struct error *error)
{
    int64_t start = lseek(download->file, 0, SEEK_END);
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
