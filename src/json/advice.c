/* Finds common mistakes in text that failed to parse as JSON. */
#include "json/advice.h"

#include <ctype.h>
#include <string.h>

#include "base/memory.h"

#define CURLY "replace typographic quotes with straight ones (\")"
#define COMMENT "JSON has no comments; remove this one"
#define INVISIBLE "remove the invisible character or no-break space here"
#define LITERAL "write true, false and null in lower case"
#define INFINITE "JSON has only finite numbers"

/* None of these can stand outside a string. */
static const struct {
    const char *start, *advice;
} strays[] = {
    {"'", "use double quotes, not single ones"},
    {"\u201c", CURLY},
    {"\u201d", CURLY},
    {"\u201e", CURLY},
    {"\u2018", CURLY},
    {"\u2019", CURLY},
    {"\u00ab", CURLY},
    {"//", COMMENT},
    {"/*", COMMENT},
    {"#", COMMENT},
    {"\u00a0", INVISIBLE},
    {"\u200b", INVISIBLE},
    {"\ufeff", INVISIBLE},
    {"\u2212", "write a minus sign as -"},
    {"\\\"", "remove the backslashes before the quotes"},
    {"```", "remove the Markdown fence around the JSON"},
    {"True", LITERAL},
    {"False", LITERAL},
    {"None", LITERAL},
    {"NaN", INFINITE},
    {"Infinity", INFINITE},
};

/* 0 past the end. */
static int byte_at(struct text text, size_t at)
{
    return at < text.length ? (unsigned char)text.data[at] : 0;
}

static size_t skip(struct text text, size_t at, const char *set)
{
    while (byte_at(text, at) && strchr(set, byte_at(text, at)))
        at++;
    return at;
}

static size_t skip_spaces(struct text text, size_t at)
{
    return skip(text, at, " \t\r\n");
}

static const char *advise_on_start(struct text text)
{
    size_t at = skip_spaces(text, 0);
    if (byte_at(text, at) == '\'')
        return "cmd.exe keeps single quotes around a body; put the JSON in a file and send it "
               "with --data-binary @FILE";
    return NULL;
}

static const char *advise_on_mark(struct text text, size_t at)
{
    int mark = byte_at(text, at);
    size_t next = skip_spaces(text, at + 1);
    if (mark == ',' && (byte_at(text, next) == '}' || byte_at(text, next) == ']'))
        return "remove the trailing comma before this bracket";
    size_t end = skip(text, next, mark == ':' ? "-.0123456789" : "abcdefghijklmnopqrstuvwxyz_");
    if (end == next)
        return NULL;
    if (mark != ':')
        return byte_at(text, skip_spaces(text, end)) == ':'
                   ? "put keys in double quotes; if a shell removed them, send the JSON from a file"
                   : NULL;
    if (byte_at(text, end) == ',' && isdigit(byte_at(text, end + 1)))
        return "write numbers with a decimal point and no thousands separator";
    int unit = byte_at(text, skip(text, end, " "));
    return unit && strchr("kKmMgGtTBsh", unit) ? "put a number with a unit in quotes, as \"4 GB\""
                                               : NULL;
}

static const char *advise_outside_string(struct text text, size_t at)
{
    char first = text.data[at];
    if (first == ',' || first == ':' || first == '{')
        return advise_on_mark(text, at);
    for (size_t i = 0; i < ARRAY_LENGTH(strays); i++) {
        const char *start = strays[i].start;
        if (first == *start && text.length - at >= strlen(start) &&
            memcmp(text.data + at, start, strlen(start)) == 0)
            return strays[i].advice;
    }
    return NULL;
}

/* Valid JSON matches no mistake, so the first match is the cause of the error. */
const char *json_advice_find(struct text text, size_t position)
{
    const char *advice = advise_on_start(text);
    bool in_string = false;
    for (size_t at = 0; !advice && at <= position && at < text.length; at++) {
        if (text.data[at] == '"')
            in_string = !in_string;
        else if (!in_string)
            advice = advise_outside_string(text, at);
        else if (text.data[at] == '\\' && !strchr("\"\\/bfnrtu", byte_at(text, ++at)))
            advice = "write a backslash in text as \\\\";
    }
    return advice;
}
