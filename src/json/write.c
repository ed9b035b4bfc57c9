/* Appends JSON tokens to a buffer. */
#include "json/write.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void separate(struct buffer *out)
{
    if (out->length && !strchr("{[:,\n", out->data[out->length - 1]))
        buffer_add_char(out, ',');
}

void json_write_raw(struct buffer *out, const char *json)
{
    separate(out);
    buffer_add_text(out, json);
}

void json_write_key(struct buffer *out, const char *key)
{
    json_write_text(out, key);
    buffer_add_char(out, ':');
}

void json_write_text(struct buffer *out, const char *text)
{
    json_write_raw(out, text ? "\"" : "null");
    if (!text)
        return;
    for (;;) {
        const char *plain = text;
        while ((unsigned char)*text >= 0x20 && *text != '"' && *text != '\\')
            text++;
        buffer_add(out, plain, (size_t)(text - plain));
        if (!*text)
            break;
        if ((unsigned char)*text < 0x20)
            buffer_add_format(out, "\\u%04x", (unsigned)*text);
        else
            buffer_add_format(out, "\\%c", *text);
        text++;
    }
    buffer_add_char(out, '"');
}

void json_write_integer(struct buffer *out, int64_t value)
{
    char digits[24];
    char *first = &digits[sizeof digits - 1];
    *first = '\0';
    uint64_t rest = value < 0 ? -(uint64_t)value : (uint64_t)value;
    do {
        *--first = (char)('0' + rest % 10);
        rest /= 10;
    } while (rest);
    if (value < 0)
        *--first = '-';
    json_write_raw(out, first);
}

void json_write_number(struct buffer *out, double value)
{
    if (fabs(value) <= 0x1p53 && value == floor(value)) {
        json_write_integer(out, (int64_t)value);
        return;
    }
    /* 15 digits give back what a person typed; 17 are always exact. */
    char digits[32] = "null";
    for (int precision = 15; precision <= 17 && isfinite(value); precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, value);
        if (strtod(digits, NULL) == value)
            break;
    }
    json_write_raw(out, digits);
}

void json_write_if_given(struct buffer *out, const char *key, const char *text)
{
    if (!text)
        return;
    json_write_key(out, key);
    json_write_text(out, text);
}
