/* Reads whole files, validates UTF-8, and makes text safe to show. */
#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/units.h"

bool text_read_file_up_to(const char *path, size_t limit, struct buffer *bytes, struct error *error)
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
    } while (length == sizeof block && bytes->length <= limit);
    bool done = !ferror(file) || error_set(error, ERROR_SYSTEM, "cannot read: %s", strerror(errno));
    if (bytes->length > limit)
        done = error_set(error, ERROR_TOO_LARGE, "it is larger than %s",
                         units_format_size((int64_t)limit).text);
    if (!standard_input)
        fclose(file);
    return done;
}

bool text_read_file(const char *path, struct buffer *bytes, struct error *error)
{
    return text_read_file_up_to(path, SIZE_MAX, bytes, error);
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

const char *text_conceal(const char *text)
{
    const char *colon = strchr(text, ':');
    bool secret = (colon && strchr(colon, '@')) || strcasestr(text, "password=") ||
                  (colon && strcasestr(text, "postgres"));
    return secret ? "(a URL, not shown)" : text;
}

bool text_starts_with(const char *text, const char *start)
{
    return text && strncmp(text, start, strlen(start)) == 0;
}

struct text text_trim(struct text text)
{
    while (text.length && isspace((unsigned char)text.data[text.length - 1]))
        text.length--;
    for (; text.length && isspace((unsigned char)text.data[0]); text.length--)
        text.data++;
    return text;
}
