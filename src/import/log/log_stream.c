/* Uses inflate() and not gzread(), which drops what follows the last member without a word. */
#include "import/log/log_stream.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#include "base/decode.h"
#include "base/gzip.h"
#include "base/memory.h"

#define BLOCK 65536
#define SIGNATURE 8 /* bytes that tell a packing or an encoding */

struct log_stream {
    int descriptor;
    uint64_t position;
    bool is_drained; /* the descriptor */
    bool is_between; /* at the start, or after a member of gzip */
    bool is_packed;
    z_stream zlib; /* also says how much of `stored` is left, packed or not */
    unsigned char stored[BLOCK];

    bool knows_encoding, converts;
    iconv_t converter;
    size_t raw_length;
    char raw[BLOCK]; /* unpacked, but not yet converted */
};

static const struct other_packing {
    const char *start, *name, *command;
} other_packings[] = {
    {"BZh", "bzip2", "bzcat"},
    {"\xfd\x37zXZ", "xz", "xzcat"},
    {"\x28\xb5\x2f\xfd", "zstd", "zstdcat"},
    {"\x04\x22\x4d\x18", "lz4", "lz4cat"},
    {"PK\x03\x04", "zip", "unzip -p"},
    {"\x1f\x8b", "gzip twice", "zcat"},
};

struct log_stream *log_stream_create(int descriptor)
{
    struct log_stream *stream = memory_allocate(1, sizeof *stream);
    stream->descriptor = descriptor;
    stream->is_between = true;
    stream->zlib.next_in = stream->stored;
    if (inflateInit2(&stream->zlib, 16 + MAX_WBITS) != Z_OK)
        abort(); /* out of memory */
    return stream;
}

void log_stream_free(struct log_stream *stream)
{
    if (stream->converts)
        iconv_close(stream->converter);
    inflateEnd(&stream->zlib);
    close(stream->descriptor);
    free(stream);
}

uint64_t log_stream_get_position(const struct log_stream *stream)
{
    return stream->position;
}

static bool fill(struct log_stream *stream, struct error *error)
{
    z_stream *zlib = &stream->zlib;
    while (zlib->avail_in < SIGNATURE && !stream->is_drained) {
        zlib->next_in = memmove(stream->stored, zlib->next_in, zlib->avail_in);
        ssize_t got =
            read(stream->descriptor, stream->stored + zlib->avail_in, BLOCK - zlib->avail_in);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return error_set(error, ERROR_SYSTEM, "%s", strerror(errno));
        stream->is_drained = !got;
        stream->position += (uint64_t)got;
        zlib->avail_in += (unsigned)got;
    }
    return true;
}

static bool inflate_some(struct log_stream *stream, struct error *error)
{
    z_stream *zlib = &stream->zlib;
    zlib->next_out = (unsigned char *)stream->raw + stream->raw_length;
    zlib->avail_out = (unsigned)(BLOCK - stream->raw_length);
    int status = inflate(zlib, Z_NO_FLUSH);
    stream->raw_length = BLOCK - zlib->avail_out;
    stream->is_between = status == Z_STREAM_END;
    if (status == Z_OK || status == Z_STREAM_END)
        return true;
    if (status == Z_BUF_ERROR)
        return error_set(error, ERROR_SYNTAX, "the gzip data is cut short");
    return error_set(error, ERROR_SYNTAX, "the gzip data is damaged (%s)",
                     zlib->msg ? zlib->msg : "no cause given");
}

/* Adds to `raw`, even if it returns false. */
static bool unpack_some(struct log_stream *stream, struct error *error)
{
    z_stream *zlib = &stream->zlib;
    if (!fill(stream, error))
        return false;
    if (stream->is_between) {
        stream->is_packed = gzip_is_packed((struct text){(char *)zlib->next_in, zlib->avail_in});
        stream->is_between = false;
        inflateReset(zlib);
    }
    if (stream->is_packed)
        return inflate_some(stream, error);
    size_t room = BLOCK - stream->raw_length, taken = zlib->avail_in < room ? zlib->avail_in : room;
    memcpy(stream->raw + stream->raw_length, zlib->next_in, taken);
    stream->raw_length += taken;
    zlib->next_in += taken;
    zlib->avail_in -= (unsigned)taken;
    return taken > 0;
}

static bool choose_encoding(struct log_stream *stream, struct error *error)
{
    stream->knows_encoding = true;
    for (size_t i = 0; i < ARRAY_LENGTH(other_packings); i++) {
        const struct other_packing *packing = &other_packings[i];
        size_t length = strlen(packing->start);
        if (stream->raw_length >= length && memcmp(stream->raw, packing->start, length) == 0)
            return error_set(error, ERROR_INVALID,
                             "it is packed with %s: pipe it through %s, and name the log -",
                             packing->name, packing->command);
    }
    const char *encoding = decode_find_wide((struct text){stream->raw, stream->raw_length});
    if (!encoding)
        return true;
    stream->converter = iconv_open("UTF-8", encoding);
    stream->converts = (intptr_t)stream->converter != -1;
    return stream->converts ||
           error_set(error, ERROR_SYSTEM, "this system cannot read %s; use UTF-8", encoding);
}

/* Leaves in `raw` the start of a character whose rest is still to come. */
static bool convert(struct log_stream *stream, struct buffer *out, struct error *error)
{
    char *next = stream->raw;
    int fault = E2BIG;
    while (fault == E2BIG) {
        char block[16384], *end = block;
        size_t room = sizeof block;
        bool failed =
            iconv(stream->converter, &next, &stream->raw_length, &end, &room) == (size_t)-1;
        fault = failed ? errno : 0;
        buffer_add(out, block, sizeof block - room);
    }
    memmove(stream->raw, next, stream->raw_length);
    return fault != EILSEQ || error_set(error, ERROR_SYNTAX, "the UTF-16 or UTF-32 is damaged");
}

bool log_stream_read(struct log_stream *stream, struct buffer *out, struct error *error)
{
    error->kind = ERROR_NONE;
    bool goes_on = unpack_some(stream, error);
    if (!stream->knows_encoding && goes_on && stream->raw_length < SIGNATURE)
        return true;
    if (!stream->knows_encoding && !choose_encoding(stream, error))
        return false;
    if (stream->converts)
        return convert(stream, out, error) && goes_on;
    buffer_add(out, stream->raw, stream->raw_length);
    stream->raw_length = 0;
    return goes_on;
}
