/* Detects the encoding of input, and converts it to UTF-8 with iconv. */
#include "base/decode.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

#include "base/gzip.h"
#include "base/memory.h"
#include "base/units.h"

#define UTF8_MARK "\xef\xbb\xbf"

/* How a text starts; '?' is any ASCII character. The first match wins. */
static const struct signature {
    const char *start;
    size_t length;
    const char *encoding;
} signatures[] = {
    {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"}, {"?\0\0\0", 4, "UTF-32LE"},
    {"\0\0\0?", 4, "UTF-32BE"},      {"\xff\xfe", 2, "UTF-16LE"},     {"\xfe\xff", 2, "UTF-16BE"},
    {"?\0", 2, "UTF-16LE"},          {"\0?", 2, "UTF-16BE"},
};

static bool starts_with(struct text text, const char *start, size_t length)
{
    if (text.length < length)
        return false;
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (start[i] == '?' ? byte == 0 || byte > 0x7f : text.data[i] != start[i])
            return false;
    }
    return true;
}

const char *decode_find_wide(struct text start)
{
    for (size_t i = 0; i < ARRAY_LENGTH(signatures); i++)
        if (starts_with(start, signatures[i].start, signatures[i].length))
            return signatures[i].encoding;
    return NULL;
}

/* NULL for UTF-8. A byte-order mark or a wide encoding overrides the mode. */
static const char *find_encoding(struct text input, enum decode_mode mode)
{
    const char *wide = decode_find_wide(input);
    if (wide)
        return wide;
    bool is_marked = starts_with(input, UTF8_MARK, 3) || gzip_is_packed(input);
    return mode == DECODE_WINDOWS_1252 && !is_marked ? "Windows-1252" : NULL;
}

static size_t last_line(const char *text, size_t length)
{
    size_t line = 1;
    for (size_t i = 0; i < length; i++)
        line += text[i] == '\n';
    return line;
}

static bool refuse_size(size_t limit, struct error *error)
{
    return error_set(error, ERROR_TOO_LARGE, "the text is larger than the limit of %s",
                     units_format_size((int64_t)limit).text);
}

static bool convert(struct text input, const char *encoding, size_t limit, struct buffer *out,
                    struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1 && errno == ENOMEM)
        return error_set_memory(error);
    if ((intptr_t)converter == -1)
        return error_set(error, ERROR_SYSTEM, "this system cannot read %s; use UTF-8", encoding);
    char *next = (char *)input.data;
    int fault = E2BIG;
    while (fault == E2BIG && out->length <= limit) {
        char block[16384];
        char *end = block;
        size_t room = sizeof block;
        fault = iconv(converter, &next, &input.length, &end, &room) == (size_t)-1 ? errno : 0;
        if (!buffer_try_add(out, block, sizeof block - room))
            fault = ENOMEM;
    }
    iconv_close(converter);
    if (fault == ENOMEM)
        return error_set_memory(error);
    if (out->length > limit)
        return refuse_size(limit, error);
    if (fault == EINVAL)
        return error_set(error, ERROR_SYNTAX,
                         "line %zu: the %s text ends inside a character; save it as UTF-8, or "
                         "send it whole (curl needs --data-binary, not -d)",
                         last_line(out->data, out->length), encoding);
    return !fault ||
           error_set(error, ERROR_SYNTAX, "line %zu: the text is not valid %s; save it as UTF-8",
                     last_line(out->data, out->length), encoding);
}

static bool check_utf8(struct text text, struct error *error)
{
    for (size_t at = 0; at < text.length;) {
        size_t step = text_character_length(text.data + at, text.length - at);
        if (!step || !text.data[at])
            return error_set(error, ERROR_SYNTAX, "line %zu: %s", last_line(text.data, at),
                             step ? "a NUL byte is not text; save the file as UTF-8"
                                  : DECODE_NOT_UTF8);
        at += step;
    }
    return true;
}

bool decode_text(struct text input, size_t limit, enum decode_mode mode, struct decoded *decoded,
                 struct error *error)
{
    *decoded = (struct decoded){.text = {"", 0}};
    const char *encoding = find_encoding(input, mode);
    if (encoding) {
        if (!convert(input, encoding, limit, &decoded->storage, error))
            return false;
        input = (struct text){decoded->storage.data, decoded->storage.length};
    }
    /* There may be several marks: some tools keep the old one as text and add their own. */
    while (starts_with(input, UTF8_MARK, 3))
        input = (struct text){input.data + 3, input.length - 3};
    if (gzip_is_packed(input))
        return error_set(error, ERROR_SYNTAX, "the input is still compressed with gzip; unpack it");
    if (input.length > limit)
        return refuse_size(limit, error);
    if (input.length)
        decoded->text = input;
    return mode == DECODE_UNCHECKED || check_utf8(input, error);
}

bool decode_input(struct text input, size_t limit, enum decode_mode mode, struct decoded *decoded,
                  struct error *error)
{
    if (!gzip_is_packed(input))
        return decode_text(input, limit, mode, decoded, error);
    *decoded = (struct decoded){.text = {"", 0}};
    struct buffer unpacked = {0};
    bool good =
        gzip_unpack(input, limit, &unpacked, error) &&
        decode_text((struct text){unpacked.data, unpacked.length}, limit, mode, decoded, error);
    if (decoded->storage.data)
        buffer_free(&unpacked);
    else
        decoded->storage = unpacked;
    return good;
}

bool decode_file(const char *path, size_t limit, enum decode_mode mode, struct buffer *text,
                 struct error *error)
{
    struct decoded decoded = {0};
    *text = (struct buffer){0};
    bool good = text_read_file_up_to(path, limit, text, error) &&
                decode_input((struct text){text->data, text->length}, limit, mode, &decoded, error);
    if (decoded.storage.data) {
        explicit_bzero(text->data, text->length); /* it may be a secret */
        buffer_free(text);
        *text = decoded.storage;
    }
    if (good) {
        memmove(text->data, decoded.text.data, decoded.text.length);
        explicit_bzero(text->data + decoded.text.length, text->length - decoded.text.length);
        text->length = decoded.text.length;
    }
    return good;
}
