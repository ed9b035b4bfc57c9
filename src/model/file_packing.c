/*
 * An entry is: flags; its size, the start of its range and its digest, where known; how many bytes
 * its URL shares with the start and the end of the one before; and the bytes between. Numbers take
 * seven bits to a byte, lowest first.
 */
#include "model/file_packing.h"

#include <string.h>

#include "base/compact.h"
#include "base/fingerprint.h"
#include "base/units.h"

enum entry_flag {
    ENTRY_SIZED = 1,
    ENTRY_RANGED = 2,
    ENTRY_DIGESTED = 4,
};

static const char hexadecimal[] = "0123456789abcdef";

static void pack_facts(struct buffer *out, const struct listed_file *file)
{
    compact_add_number(out, (file->size ? ENTRY_SIZED : 0) |
                                (file->range.known ? ENTRY_RANGED : 0) |
                                (file->sha256 ? ENTRY_DIGESTED : 0));
    if (file->size)
        compact_add_number(out, (uint64_t)file->size);
    if (file->range.known)
        compact_add_number(out, (uint64_t)file->range.first);
    for (const char *digit = file->sha256; digit && *digit; digit += 2)
        buffer_add_char(out, (char)((strchr(hexadecimal, digit[0]) - hexadecimal) << 4 |
                                    (strchr(hexadecimal, digit[1]) - hexadecimal)));
}

static void pack_url(struct buffer *out, const char *url, const char *previous)
{
    size_t length = strlen(url), old_length = strlen(previous), start = 0, end = 0;
    size_t shorter = length < old_length ? length : old_length;
    while (start < shorter && url[start] == previous[start])
        start++;
    while (start + end < shorter && url[length - 1 - end] == previous[old_length - 1 - end])
        end++;
    compact_add_number(out, start);
    compact_add_number(out, end);
    compact_add_number(out, length - start - end);
    buffer_add(out, url + start, length - start - end);
}

void file_packing_add(struct buffer *packed, const struct listed_file *file,
                      const char *previous_url)
{
    pack_facts(packed, file);
    pack_url(packed, file->url, previous_url);
}

/* NULL if there are not so many. */
static const unsigned char *take_bytes(struct files_cursor *cursor, size_t count)
{
    if (count > cursor->files->packed_size - cursor->position)
        return NULL;
    cursor->position += count;
    return cursor->files->packed + cursor->position - count;
}

static bool unpack_number(struct files_cursor *cursor, int64_t *number)
{
    const struct files *files = cursor->files;
    struct text rest = {(const char *)files->packed + cursor->position,
                        files->packed_size - cursor->position};
    bool is_taken = compact_take_number(&rest, number);
    cursor->position = files->packed_size - rest.length;
    return is_taken;
}

static bool unpack_digest(struct files_cursor *cursor)
{
    const unsigned char *bytes = take_bytes(cursor, FIELD_DIGEST_LENGTH / 2);
    for (size_t i = 0; bytes && i < FIELD_DIGEST_LENGTH; i++)
        cursor->sha256[i] = hexadecimal[i % 2 ? bytes[i / 2] & 0xf : bytes[i / 2] >> 4];
    cursor->sha256[FIELD_DIGEST_LENGTH] = '\0';
    return bytes != NULL;
}

static bool unpack_facts(struct files_cursor *cursor)
{
    int64_t flags = 0, first = 0;
    cursor->size = 0;
    cursor->sha256[0] = '\0';
    if (!unpack_number(cursor, &flags) ||
        (flags & ENTRY_SIZED && !unpack_number(cursor, &cursor->size)) ||
        (flags & ENTRY_RANGED && !(cursor->size && unpack_number(cursor, &first))))
        return false;
    cursor->range = flags & ENTRY_RANGED
                        ? (struct byte_range){true, first, first + cursor->size - 1}
                        : (struct byte_range){0};
    return !(flags & ENTRY_DIGESTED) || unpack_digest(cursor);
}

static bool unpack_url(struct files_cursor *cursor)
{
    int64_t start = 0, end = 0, middle = 0;
    if (!unpack_number(cursor, &start) || !unpack_number(cursor, &end) ||
        !unpack_number(cursor, &middle) || start + end > (int64_t)cursor->url_length ||
        start + middle + end > JSON_VALUE_LONGEST_URL)
        return false;
    const unsigned char *bytes = take_bytes(cursor, (size_t)middle);
    if (!bytes)
        return false;
    memmove(cursor->url + start + middle, cursor->url + cursor->url_length - end, (size_t)end + 1);
    memcpy(cursor->url + start, bytes, (size_t)middle);
    cursor->url_length = (size_t)(start + middle + end);
    return true;
}

bool file_packing_read(struct files_cursor *cursor)
{
    return unpack_facts(cursor) && unpack_url(cursor);
}

bool file_packing_summarize(struct files *files)
{
    files->fingerprint = fingerprint_add(FINGERPRINT_EMPTY, files->packed, files->packed_size);
    files->identity = FINGERPRINT_EMPTY;
    struct files_cursor at = {.files = files};
    for (; at.position < files->packed_size; files->count++) {
        size_t start = at.position;
        if (!unpack_facts(&at))
            return false;
        files->identity =
            fingerprint_add(files->identity, files->packed + start, at.position - start);
        files->sized += at.size > 0;
        files->known_bytes += at.size;
        if (!unpack_url(&at) || files->known_bytes > UNITS_MAX_SIZE)
            return false;
    }
    return files->count > 0;
}
