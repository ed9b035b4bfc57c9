/* Decoding gives UTF-8 within its limit or a refusal, and gzip makes no difference to either. */
#include "fuzz.h"

#define ZLIB_CONST
#include <zlib.h>

#include "base/decode.h"
#include "base/gzip.h"

#define LIMIT 3000

static void pack(struct text input, struct buffer *out)
{
    Bytef block[2 * LIMIT];
    z_stream stream = {.next_in = (const Bytef *)input.data,
                       .avail_in = (uInt)input.length,
                       .next_out = block,
                       .avail_out = sizeof block};
    deflateInit2(&stream, 1, Z_DEFLATED, 9 + 16, 1, Z_DEFAULT_STRATEGY);
    int status = deflate(&stream, Z_FINISH);
    assert(status == Z_STREAM_END);
    buffer_add(out, block, stream.total_out);
    deflateEnd(&stream);
}

static void check_decodes_to(struct text input, enum decode_mode mode, struct text expected)
{
    struct decoded decoded;
    struct error error;
    bool good = decode_input(input, LIMIT, mode, &decoded, &error);
    assert(good && fuzz_same(decoded.text, expected));
    buffer_free(&decoded.storage);
}

static void check_mode(struct text input, enum decode_mode mode)
{
    struct decoded decoded;
    struct error error = {0};
    if (!decode_input(input, LIMIT, mode, &decoded, &error)) {
        fuzz_check_refusal(&error);
        buffer_free(&decoded.storage);
        return;
    }
    assert(decoded.text.data && decoded.text.length <= LIMIT);
    if (mode != DECODE_UNCHECKED)
        check_decodes_to(decoded.text, DECODE_UTF8, decoded.text);
    if (!gzip_is_packed(input) && input.length <= LIMIT) {
        struct buffer packed = {0};
        pack(input, &packed);
        check_decodes_to(fuzz_view(&packed), mode, decoded.text);
        buffer_free(&packed);
    }
    buffer_free(&decoded.storage);
}

int fuzz_one(const char *data, size_t size)
{
    for (enum decode_mode mode = DECODE_UTF8; mode <= DECODE_WINDOWS_1252; mode++)
        check_mode((struct text){data, size}, mode);
    return 0;
}
