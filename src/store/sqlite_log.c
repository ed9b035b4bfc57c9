/*
 * Verifies the checksums of SQLite's write-ahead log. The log is a header and frames, whose
 * checksums form a chain; this follows SQLite's file format. A crash can spoil only the last
 * transaction. So a break in the chain is damage if a commit at or after it has a frame chained to
 * it: no frame is written after a commit until that commit is on disk.
 */
#include "store/sqlite_log.h"

#include <endian.h>
#include <stdint.h>
#include <string.h>

#include "base/memory.h"

#define MAGIC 0x377f0682U /* plus 1 if checksums read words as big-endian */
#define LARGEST_PAGE 65536

/* Both are stored big-endian. */
struct log_header {
    uint32_t magic, format, page_size, checkpoints, salt[2], sum[2];
};

struct frame_header {
    uint32_t page, pages_after_commit, salt[2], sum[2];
};

static uint32_t read_word(const struct log_header *header, uint32_t stored)
{
    return be32toh(header->magic) & 1 ? be32toh(stored) : le32toh(stored);
}

/* `sum` is in its stored form, before and after. */
static void extend_sum(const struct log_header *header, uint32_t sum[2], const void *bytes,
                       size_t size)
{
    uint32_t first = be32toh(sum[0]), second = be32toh(sum[1]), words[2];
    for (size_t at = 0; at + sizeof words <= size; at += sizeof words) {
        memcpy(words, (const char *)bytes + at, sizeof words);
        first += read_word(header, words[0]) + second;
        second += read_word(header, words[1]) + first;
    }
    sum[0] = htobe32(first);
    sum[1] = htobe32(second);
}

static bool same_pair(const uint32_t left[2], const uint32_t right[2])
{
    return left[0] == right[0] && left[1] == right[1];
}

static bool is_sound(const struct log_header *header)
{
    uint32_t sum[2] = {0, 0};
    extend_sum(header, sum, header, offsetof(struct log_header, sum));
    return (be32toh(header->magic) & ~1U) == MAGIC && be32toh(header->page_size) <= LARGEST_PAGE &&
           same_pair(sum, header->sum);
}

static struct sqlite_log scan_frames(FILE *file, const struct log_header *header)
{
    size_t page_size = be32toh(header->page_size);
    char *page = memory_allocate(page_size, 1);
    struct frame_header frame, last = {.sum = {header->sum[0], header->sum[1]}};
    struct sqlite_log log = {0};
    bool broken = false;
    for (uint64_t count = 1;
         !log.is_damaged && fread(&frame, sizeof frame, 1, file) && fread(page, page_size, 1, file);
         count++) {
        extend_sum(header, last.sum, &frame, offsetof(struct frame_header, salt));
        extend_sum(header, last.sum, page, page_size);
        /* Another salt marks what is left from before the log was last reused. */
        bool chained = same_pair(frame.salt, header->salt) && same_pair(frame.sum, last.sum);
        log.is_damaged = broken && chained && last.pages_after_commit;
        broken |= !chained;
        if (!broken && frame.pages_after_commit) {
            log.frames = count;
            log.size = sizeof *header + count * (sizeof frame + page_size);
        }
        last = frame;
    }
    free(page);
    return log;
}

struct sqlite_log sqlite_log_scan(FILE *file)
{
    struct log_header header;
    if (!fread(&header, sizeof header, 1, file))
        return (struct sqlite_log){0};
    if (is_sound(&header))
        return scan_frames(file, &header);
    /* The header is synced before any frame is written. */
    return (struct sqlite_log){.is_damaged = fgetc(file) != EOF};
}
