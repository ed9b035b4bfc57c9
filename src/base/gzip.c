/* gzip with zlib, a block at a time, so that a limit is checked as it goes. */
#include "base/gzip.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#define ZLIB_CONST
#include <zlib.h>

#include "base/units.h"

#define GZIP_WINDOW (MAX_WBITS + 16)
#define MEMORY_LEVEL 8 /* zlib's default */
/* Above this, time counts for more than the last few percent. */
#define LARGE_INPUT 1048576

bool gzip_is_packed(struct text input)
{
    return input.length >= 2 && memcmp(input.data, "\x1f\x8b", 2) == 0;
}

static bool inflate_all(z_stream *stream, struct text input, size_t limit, struct buffer *out,
                        struct error *error)
{
    const Bytef *end = (const Bytef *)input.data + input.length;
    stream->next_in = (const Bytef *)input.data;
    int status = Z_OK;
    while (status == Z_OK) {
        Bytef block[16384];
        size_t left = (size_t)(end - stream->next_in);
        stream->avail_in = left < UINT_MAX ? (uInt)left : UINT_MAX;
        stream->next_out = block;
        stream->avail_out = sizeof block;
        status = inflate(stream, Z_NO_FLUSH);
        stream->next_out = NULL;
        size_t length = sizeof block - stream->avail_out;
        if (out->length + length > limit)
            return error_set(error, ERROR_TOO_LARGE,
                             "the gzip data unpacks to more than the limit of %s",
                             units_format_size((int64_t)limit).text);
        if (status == Z_MEM_ERROR || !buffer_try_add(out, block, length))
            return error_set_memory(error);
        if (status == Z_STREAM_END && stream->next_in < end)
            status = inflateReset(stream);
    }
    return status == Z_STREAM_END ||
           error_set(error, ERROR_SYNTAX,
                     "the gzip data is damaged (%s); copy it again as binary data "
                     "(curl needs --data-binary, not -d)",
                     stream->msg ? stream->msg : "it ends too early");
}

bool gzip_unpack(struct text input, size_t limit, struct buffer *out, struct error *error)
{
    z_stream stream = {0};
    int status = inflateInit2(&stream, GZIP_WINDOW);
    if (status != Z_OK)
        return status == Z_MEM_ERROR ? error_set_memory(error)
                                     : error_set(error, ERROR_SYSTEM, "cannot start zlib");
    bool good = inflate_all(&stream, input, limit, out, error);
    inflateEnd(&stream);
    return good;
}

void gzip_pack(struct text input, struct buffer *out)
{
    z_stream stream = {.next_in = (const Bytef *)input.data};
    int level = input.length > LARGE_INPUT ? Z_BEST_SPEED : Z_DEFAULT_COMPRESSION;
    int status =
        deflateInit2(&stream, level, Z_DEFLATED, GZIP_WINDOW, MEMORY_LEVEL, Z_DEFAULT_STRATEGY);
    while (status == Z_OK) {
        Bytef block[16384];
        size_t left = input.length - stream.total_in;
        stream.avail_in = left < UINT_MAX ? (uInt)left : UINT_MAX;
        stream.next_out = block;
        stream.avail_out = sizeof block;
        status = deflate(&stream, left < UINT_MAX ? Z_FINISH : Z_NO_FLUSH);
        stream.next_out = NULL;
        buffer_add(out, block, sizeof block - stream.avail_out);
    }
    if (status != Z_STREAM_END)
        abort(); /* out of memory */
    deflateEnd(&stream);
}
