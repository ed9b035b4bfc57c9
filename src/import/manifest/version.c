/* Digests the bytes or validators of an item's segments, with a cache for the bytes. */
#include "import/manifest/version.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/fingerprint.h"
#include "base/memory.h"
#include "import/manifest/digest_cache.h"
#include "import/manifest/media_files.h"
#include "import/manifest/reference.h"

#define READ_SIZE ((size_t)256 << 10)
/* Less than this is read about as quickly as it is looked up. */
#define LEAST_CACHED_BYTES 65536

/* A set of bits: what a version is made from. */
enum evidence {
    EVIDENCE_NONE = 0,
    EVIDENCE_BYTES = 1,
    EVIDENCE_VALIDATOR = 2,
    EVIDENCE_BOTH = 3,
};

static const char *const prefixes[] = {"", "bytes:", "origin:", "mixed:"};

struct hashing {
    const struct import_host *host;
    EVP_MD_CTX *context;
};

/* `wanted` is EVIDENCE_BOTH for whichever is at hand. */
static enum evidence choose_evidence(const struct media_segment *segment, enum evidence wanted)
{
    const struct media_file *file = segment->file;
    if (segment->estimated)
        return EVIDENCE_NONE;
    if (wanted == EVIDENCE_BYTES)
        return file->path || reference_has_origin(file->url) ? EVIDENCE_BYTES : EVIDENCE_NONE;
    if (wanted == EVIDENCE_BOTH && file->path)
        return EVIDENCE_BYTES;
    return file->validator ? EVIDENCE_VALIDATOR : EVIDENCE_NONE;
}

static void take_bytes(void *argument, const void *bytes, size_t length)
{
    const struct hashing *hashing = argument;
    EVP_DigestUpdate(hashing->context, bytes, length);
    if (hashing->host->tick)
        hashing->host->tick(hashing->host->context, length);
}

/* NULL, or the cause of a failure. */
static const char *read_range(struct hashing *hashing, int descriptor, int64_t at, int64_t end)
{
    size_t size = end - at < (int64_t)READ_SIZE ? (size_t)(end - at) : READ_SIZE;
    char *block = memory_resize(NULL, size, 1);
    const char *fault = NULL;
    while (at < end && !fault) {
        ssize_t got =
            pread(descriptor, block, end - at < (int64_t)size ? (size_t)(end - at) : size, at);
        if (got > 0) {
            take_bytes(hashing, block, (size_t)got);
            at += got;
        } else if (got == 0 || errno != EINTR) {
            fault = got ? strerror(errno) : "it has become shorter";
        }
    }
    free(block);
    return fault;
}

static bool hash_local(struct hashing *hashing, const struct media_segment *segment,
                       struct error *error)
{
    /* Not blocking, in case a pipe has taken the file's place. */
    int descriptor = open(segment->file->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0)
        return error_set(error, ERROR_SYSTEM, "%s", strerror(errno));
    const char *fault =
        read_range(hashing, descriptor, segment->first, segment->first + segment->size);
    close(descriptor);
    return !fault || error_set(error, ERROR_SYSTEM, "%s", fault);
}

static bool hash_bytes(struct hashing *hashing, const struct media_segment *segment,
                       struct error *error)
{
    const struct media_file *file = segment->file;
    struct host_download download = {file->url,     segment->ranged, segment->first,
                                     segment->size, take_bytes,      hashing};
    struct error cause;
    if (file->path ? hash_local(hashing, segment, &cause)
                   : hashing->host->download(hashing->host->context, &download, &cause))
        return true;
    return error_set(error, ERROR_SYSTEM,
                     "line %zu: %.300s cannot be read for its version (--versions none does "
                     "without): %s",
                     segment->place.line, file->path ? file->path : text_conceal(file->url),
                     cause.detail);
}

/* Starts with the size, so that bytes cannot pass from one file to the next unnoticed. */
static bool hash_segment(struct hashing *hashing, const struct media_segment *segment,
                         enum evidence evidence, struct error *error)
{
    if (evidence == EVIDENCE_NONE)
        return true;
    char size[24];
    int length = snprintf(size, sizeof size, "%" PRId64 ":", segment->size);
    EVP_DigestUpdate(hashing->context, size, (size_t)length);
    if (evidence == EVIDENCE_BYTES)
        return hash_bytes(hashing, segment, error);
    const char *validator = segment->file->validator;
    EVP_DigestUpdate(hashing->context, validator, strlen(validator) + 1);
    return true;
}

/* The first 64 bits of a SHA-256: enough to tell one edition of an item from the next. */
static bool compute(const struct version_subject *subject, enum evidence wanted, uint64_t *digest,
                    struct error *error)
{
    struct hashing hashing = {&subject->import->host, EVP_MD_CTX_new()};
    bool hashed = (hashing.context && EVP_DigestInit(hashing.context, EVP_sha256())) ||
                  error_set(error, ERROR_SYSTEM, "OpenSSL offers no SHA-256");
    for (size_t i = 0; hashed && i < subject->count; i++) {
        const struct media_segment *segment = &subject->segments[i];
        hashed = hash_segment(&hashing, segment, choose_evidence(segment, wanted), error);
    }
    unsigned char bytes[EVP_MAX_MD_SIZE] = {0};
    if (hashed)
        EVP_DigestFinal(hashing.context, bytes, NULL);
    EVP_MD_CTX_free(hashing.context);
    for (size_t i = 0; i < sizeof *digest; i++)
        *digest = *digest << 8 | bytes[i];
    return hashed;
}

/* False if the digest is not worth remembering, or if nothing would show that a file has changed.
 */
static bool make_key(const struct version_subject *subject, enum evidence wanted,
                     struct digest_key *key)
{
    *key = (struct digest_key){FINGERPRINT_EMPTY, FINGERPRINT_EMPTY};
    double bytes = 0;
    for (size_t i = 0; i < subject->count; i++) {
        const struct media_segment *segment = &subject->segments[i];
        const struct media_file *file = segment->file;
        enum evidence evidence = choose_evidence(segment, wanted);
        if (evidence == EVIDENCE_BYTES && (file->path ? !file->stamp : !file->validator))
            return false;
        bytes += evidence == EVIDENCE_BYTES ? (double)segment->size : 0;
        key->subject = fingerprint_add_text(key->subject, file->path ? file->path : file->url);
        key->subject = fingerprint_add_number(key->subject, (uint64_t)segment->first);
        key->stamp = fingerprint_add_number(key->stamp, (uint64_t)segment->size << 2 | evidence);
        key->stamp = file->path ? fingerprint_add_number(key->stamp, file->stamp)
                                : fingerprint_add_text(key->stamp, file->validator);
    }
    return bytes >= LEAST_CACHED_BYTES;
}

static bool find_digest(const struct version_subject *subject, enum evidence wanted,
                        uint64_t *digest, struct error *error)
{
    const struct import *import = subject->import;
    struct digest_key key;
    if (!make_key(subject, wanted, &key))
        return compute(subject, wanted, digest, error);
    if (digest_cache_get(import->digests, key, digest))
        return true;
    const char *fault = digest_cache_take_fault(import->digests);
    if (fault)
        import_warn(import, import->settings.digest_cache,
                    "%s. Without this cache of digests, each run reads all the files", fault);
    if (!compute(subject, wanted, digest, error))
        return false;
    digest_cache_put(import->digests, key, *digest);
    return true;
}

static bool make_from(const struct version_subject *subject, enum evidence wanted,
                      struct version *version, struct error *error)
{
    *version = (struct version){0};
    unsigned used = EVIDENCE_NONE;
    for (size_t i = 0; i < subject->count; i++)
        used |= choose_evidence(&subject->segments[i], wanted);
    if (used == EVIDENCE_NONE)
        return true;
    uint64_t digest = 0;
    if (!find_digest(subject, wanted, &digest, error))
        return false;
    snprintf(version->text, sizeof version->text, "%s%016" PRIx64, prefixes[used], digest);
    return true;
}

bool version_make(const struct version_subject *subject, struct version *version,
                  struct error *error)
{
    enum import_versions setting = subject->import->settings.versions;
    *version = (struct version){0};
    return setting == IMPORT_VERSIONS_NONE ||
           make_from(subject, setting == IMPORT_VERSIONS_DIGESTS ? EVIDENCE_BYTES : EVIDENCE_BOTH,
                     version, error);
}

static void ask_origin(const struct version_subject *subject)
{
    struct media_file **files = memory_allocate(subject->count, sizeof(struct media_file *));
    for (size_t i = 0; i < subject->count; i++)
        files[i] = subject->segments[i].file;
    media_files_ask(&subject->import->host, files, subject->count, &subject->presentation->arena);
    free(files);
}

static enum evidence evidence_of(const char *version)
{
    enum evidence evidence = EVIDENCE_BOTH;
    while (!text_starts_with(version, prefixes[evidence]))
        evidence--;
    return evidence;
}

bool version_renew(const struct version_subject *subject, const char *stored,
                   struct version *version, struct error *error)
{
    const struct import_settings *settings = &subject->import->settings;
    if (!version_make(subject, version, error))
        return false;
    enum evidence old = evidence_of(stored);
    if (settings->versions == IMPORT_VERSIONS_NONE || settings->head == IMPORT_HEAD_NEVER ||
        old == evidence_of(version->text) || old == EVIDENCE_NONE || old == EVIDENCE_BOTH)
        return true;
    if (old == EVIDENCE_VALIDATOR)
        ask_origin(subject);
    /* If the check fails, the new version stands: fetching again is safe, and stale bytes are not.
     */
    struct version checked;
    struct error ignored;
    if (make_from(subject, old, &checked, &ignored) &&
        (strcmp(checked.text, stored) == 0 || !version->text[0]))
        *version = checked;
    return true;
}
