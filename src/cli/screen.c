/* Cleans, measures and formats text for a terminal. */
#include "cli/screen.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <wchar.h>

#include "base/memory.h"
#include "base/text.h"

#define PLAIN_IN_SHELL "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./:%+,@"

static wchar_t decode_character(const char *bytes, size_t length)
{
    unsigned code = (unsigned char)bytes[0] & (length == 1 ? 0x7fU : 0x7fU >> length);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | ((unsigned char)bytes[i] & 0x3fU);
    return (wchar_t)code;
}

static bool disturbs_line(wchar_t code)
{
    return (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

void screen_clean(char *text)
{
    text_make_printable(text);
    char *kept = text;
    for (size_t left = strlen(text), length = 0; left; left -= length, text += length) {
        length = text_character_length(text, left);
        if (disturbs_line(decode_character(text, length))) {
            *kept++ = '?';
        } else {
            memmove(kept, text, length);
            kept += length;
        }
    }
    *kept = '\0';
}

size_t screen_width(const char *text)
{
    /* Kept until the process ends, since loading it opens files. */
    static locale_t unicode;
    if (!unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    locale_t previous = uselocale(unicode);
    size_t width = 0;
    for (size_t left = strlen(text), length = 0; left; left -= length, text += length) {
        length = text_character_length(text, left);
        int columns = wcwidth(decode_character(text, length));
        width += columns < 0 ? 1 : (size_t)columns;
    }
    uselocale(previous);
    return width;
}

void screen_line(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *line = memory_format_list(format, arguments);
    va_end(arguments);
    screen_clean(line);
    puts(line);
    free(line);
}

void screen_json(const json_t *json)
{
    json_dumpf(json, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
    putchar('\n');
}

char *screen_quote(const char *id)
{
    struct buffer words = {0};
    buffer_add_text(&words, id[0] == '-' ? "-- " : "");
    const char *quote = id[strspn(id, PLAIN_IN_SHELL)] ? "'" : "";
    buffer_add_text(&words, quote);
    for (; *id; id++) {
        if (*id == '\'')
            buffer_add_text(&words, "'\\''");
        else
            buffer_add_char(&words, *id);
    }
    buffer_add_text(&words, quote);
    return buffer_take(&words);
}

struct units_text screen_number(double number)
{
    struct units_text out;
    bool is_whole = fabs(number) >= 100 && fabs(number) < 1e15;
    snprintf(out.text, sizeof out.text, is_whole ? "%.0f" : "%.3g", number);
    return out;
}

struct units_text screen_duration(double seconds)
{
    static const struct {
        double length, below;
        const char *name;
    } units[] = {
        {0.001, 1, "ms"}, {1, 120, "s"}, {60, 7200, "min"}, {3600, 172800, "h"}, {86400, 0, "d"}};
    size_t i = 0;
    while (i + 1 < ARRAY_LENGTH(units) && seconds >= units[i].below)
        i++;
    struct units_text out;
    snprintf(out.text, sizeof out.text, "%.0f %s", seconds / units[i].length, units[i].name);
    return out;
}

struct screen_count screen_count(long long count, const char *noun)
{
    struct screen_count out;
    snprintf(out.text, sizeof out.text, "%lld %s%s", count, noun, count == 1 ? "" : "s");
    return out;
}
