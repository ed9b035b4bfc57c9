/*
 * Writes and reads the backup format, which is lines of text:
 *
 *     {"ggapd_backup":FORMAT,"time":SECONDS}
 *     {"kind":KIND,"key":KEY,"size":BYTES}     for each record,
 *     VALUE                                    with its value on the next line
 *     {"sha256":"DIGEST"}                      of all that comes before
 */
#include "store/archive.h"

#include <inttypes.h>
#include <jansson.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/memory.h"

#define OPENING "{\"ggapd_backup\":"
#define CHECKSUM_OPENING "{\"sha256\":\""
#define CHECKSUM_CLOSING "\"}\n"
#define CHECKSUM_SIZE \
    (sizeof CHECKSUM_OPENING CHECKSUM_CLOSING - 1 + 2 * (size_t)SHA256_DIGEST_LENGTH)

struct archive_entry {
    char *kind, *key;
    const char *value;
    size_t size;
    bool visited;
};

struct archive {
    struct store store;
    struct buffer *out; /* NULL when it is read */
    int64_t time;
    struct archive_entry *entries;
    size_t count, reserved;
};

static struct archive *archive_of(struct store *store)
{
    return (struct archive *)store;
}

static void add_checksum(const char *bytes, size_t size, struct buffer *out)
{
    unsigned char digest[SHA256_DIGEST_LENGTH];
    SHA256((const unsigned char *)bytes, size, digest);
    buffer_add_text(out, CHECKSUM_OPENING);
    for (size_t i = 0; i < sizeof digest; i++)
        buffer_add_format(out, "%02x", digest[i]);
    buffer_add_text(out, CHECKSUM_CLOSING);
}

static bool archive_begin(struct store *store, uint64_t *last_commit)
{
    *last_commit = archive_of(store)->out ? 0 : 1;
    return true;
}

static bool archive_read(struct store *store, const char *kind, uint64_t after,
                         store_row_visitor *visit, void *argument)
{
    struct archive *self = archive_of(store);
    for (size_t i = 0; i < self->count && after == 0; i++) {
        struct archive_entry *entry = &self->entries[i];
        if (strcmp(entry->kind, kind) != 0)
            continue;
        entry->visited = true;
        struct store_row row = {.record = {kind, entry->key, entry->value, entry->size}};
        if (!visit(store, &row, argument))
            return false;
    }
    return true;
}

static bool archive_write(struct store *store, const struct store_row *row)
{
    const struct store_record *record = &row->record;
    struct buffer *out = archive_of(store)->out;
    if (!out || row->written != 1 || !record->value)
        return store_fail(store, "a backup cannot be changed");
    json_t *label = json_pack("{sssssI}", "kind", record->kind, "key", record->key, "size",
                              (json_int_t)record->size);
    char *line = json_dumps(label, JSON_COMPACT);
    json_decref(label);
    if (!line)
        return store_fail(store, "the key of a %s record is not UTF-8", record->kind);
    buffer_add_format(out, "%s\n", line);
    free(line);
    buffer_add(out, record->value, record->size);
    buffer_add_char(out, '\n');
    return true;
}

static bool archive_commit(struct store *store, uint64_t commit)
{
    (void)commit;
    struct buffer *out = archive_of(store)->out;
    add_checksum(out->data, out->length, out);
    return true;
}

/* What was written has no checksum line, and so cannot be opened. */
static void archive_rollback(struct store *store)
{
    (void)store;
}

static void archive_close(struct store *store)
{
    struct archive *self = archive_of(store);
    for (size_t i = 0; i < self->count; i++) {
        free(self->entries[i].kind);
        free(self->entries[i].key);
    }
    free(self->entries);
    free(self);
}

static const struct store_backend backend = {
    .begin = archive_begin,
    .read = archive_read,
    .write = archive_write,
    .commit = archive_commit,
    .rollback = archive_rollback,
    .close = archive_close,
    NULL,
};

struct store *archive_create(struct buffer *out)
{
    struct archive *self = memory_allocate(1, sizeof *self);
    self->store.backend = &backend;
    self->store.format = STORE_FORMAT;
    self->out = out;
    buffer_add_format(out, OPENING "%d,\"time\":%" PRId64 "}\n", STORE_FORMAT,
                      (int64_t)clock_wall());
    return &self->store;
}

/* Steps over the line. NULL if it has no end or is not JSON. */
static json_t *parse_line(const char **at, const char *end)
{
    const char *start = *at, *stop = memchr(start, '\n', (size_t)(end - start));
    if (!stop)
        return NULL;
    *at = stop + 1;
    return json_loadb(start, (size_t)(stop - start), 0, NULL);
}

static bool read_opening(struct archive *self, const char **at, const char *end)
{
    if ((size_t)(end - *at) < strlen(OPENING) || memcmp(*at, OPENING, strlen(OPENING)) != 0)
        return store_fail(&self->store, "it is not a backup of ggapd");
    json_t *opening = parse_line(at, end);
    json_int_t format = json_integer_value(json_object_get(opening, "ggapd_backup"));
    self->time = json_integer_value(json_object_get(opening, "time"));
    json_decref(opening);
    if (format > STORE_FORMAT)
        return store_fail(&self->store,
                          "the backup has format %lld, from a newer ggapd; this one reads up to "
                          "format %d",
                          (long long)format, STORE_FORMAT);
    self->store.format = (int)format;
    return format > 0 || store_fail(&self->store, "the backup is damaged in its first line");
}

static bool verify_checksum(struct archive *self, const char *bytes, size_t size)
{
    if (size < CHECKSUM_SIZE ||
        memcmp(bytes + size - CHECKSUM_SIZE, CHECKSUM_OPENING, strlen(CHECKSUM_OPENING)) != 0)
        return store_fail(&self->store, "the backup is cut short or damaged: it does not end with "
                                        "its checksum");
    struct buffer checksum = {0};
    add_checksum(bytes, size - CHECKSUM_SIZE, &checksum);
    bool same = memcmp(checksum.data, bytes + size - CHECKSUM_SIZE, CHECKSUM_SIZE) == 0;
    buffer_free(&checksum);
    return same || store_fail(&self->store, "the backup is damaged: its checksum does not match");
}

static bool read_entry(struct archive *self, const char **at, const char *end)
{
    json_t *label = parse_line(at, end);
    const char *kind = NULL, *key = NULL;
    json_int_t size = 0;
    bool valid = json_unpack(label, "{sssssI}", "kind", &kind, "key", &key, "size", &size) == 0 &&
                 size >= 0 && size < end - *at && (*at)[size] == '\n';
    if (valid) {
        self->entries =
            memory_reserve(self->entries, &self->reserved, self->count + 1, sizeof *self->entries);
        self->entries[self->count++] = (struct archive_entry){
            memory_copy_text(kind), memory_copy_text(key), *at, (size_t)size, false};
        *at += size + 1;
    }
    json_decref(label);
    return valid ||
           store_fail(&self->store, "the backup is damaged in record %zu", self->count + 1);
}

struct store *archive_open(const char *bytes, size_t size, char error[STORE_ERROR_SIZE])
{
    struct archive *self = memory_allocate(1, sizeof *self);
    self->store.backend = &backend;
    const char *at = size ? bytes : "";
    bool whole = read_opening(self, &at, at + size) && verify_checksum(self, bytes, size);
    while (whole && at < bytes + size - CHECKSUM_SIZE)
        whole = read_entry(self, &at, bytes + size - CHECKSUM_SIZE);
    if (whole)
        return &self->store;
    snprintf(error, STORE_ERROR_SIZE, "%s", self->store.error);
    archive_close(&self->store);
    return NULL;
}

int64_t archive_time(const struct store *store)
{
    return ((const struct archive *)store)->time;
}

const char *archive_unread_kind(const struct store *store)
{
    const struct archive *self = (const struct archive *)store;
    for (size_t i = 0; i < self->count; i++)
        if (!self->entries[i].visited)
            return self->entries[i].kind;
    return NULL;
}
