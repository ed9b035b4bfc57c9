#include "base/text.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

bool text_read_file(const char *path, struct buffer *bytes, struct error *error)
{
    bool standard_input = strcmp(path, "-") == 0;
    FILE *file = standard_input ? stdin : fopen(path, "rbe");
    if (!file)
        return error_set(error, ERROR_SYSTEM, "cannot open: %s", strerror(errno));
    char block[65536];
    size_t length = 0;
    do {
        length = fread(block, 1, sizeof block, file);
        buffer_add(bytes, block, length);
    } while (length == sizeof block);
    bool done = !ferror(file) || error_set(error, ERROR_SYSTEM, "cannot read: %s", strerror(errno));
    if (!standard_input)
        fclose(file);
    return done;
}

static bool starts_with(const char *bytes, size_t length, const char *mark)
{
    return length >= strlen(mark) && memcmp(bytes, mark, strlen(mark)) == 0;
}

bool text_decode(const char *bytes, size_t length, struct text *text, struct error *error)
{
    if (starts_with(bytes, length, "\x1f\x8b"))
        return error_set(error, ERROR_SYNTAX, "the input is compressed with gzip; unpack it first");
    if (starts_with(bytes, length, "\xff\xfe") || starts_with(bytes, length, "\xfe\xff") ||
        (length >= 2 && !bytes[0] != !bytes[1]))
        return error_set(error, ERROR_SYNTAX, "the input looks like UTF-16; save it as UTF-8");
    size_t mark = starts_with(bytes, length, "\xef\xbb\xbf") ? 3 : 0;
    *text = (struct text){length ? bytes + mark : "", length - mark};
    return true;
}

size_t text_character_length(const char *bytes, size_t available)
{
    static const unsigned least[] = {0, 0, 0x80, 0x800, 0x10000};
    unsigned first = available ? (unsigned char)bytes[0] : 0xff;
    if (first < 0x80)
        return 1;
    size_t length = 2 + (size_t)(first >= 0xe0) + (size_t)(first >= 0xf0);
    if (first < 0xc0 || first > 0xf4 || length > available)
        return 0;
    unsigned code = first & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        unsigned next = (unsigned char)bytes[i];
        if ((next & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (next & 0x3f);
    }
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < least[length] || code > 0x10ffff || surrogate ? 0 : length;
}

bool text_is_control(const char *character)
{
    unsigned char first = (unsigned char)character[0];
    return first < 0x20 || first == 0x7f || (first == 0xc2 && (unsigned char)character[1] < 0xa0);
}

void text_make_printable(char *text)
{
    for (size_t left = strlen(text); left;) {
        size_t length = text_character_length(text, left);
        if (!length || text_is_control(text)) {
            *text = '?';
            length = 1;
        }
        text += length;
        left -= length;
    }
}
