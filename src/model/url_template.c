/* Checks a URL template, and puts a number in it. */
#include "model/url_template.h"

#include <assert.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"

#define NUMBER "$Number"
#define WIDEST 32

/* Steps past an identifier and gives its width, or -1 if it is not one of ours. */
static int read_identifier(const char **text)
{
    if (!text_starts_with(*text, NUMBER))
        return -1;
    const char *rest = *text + strlen(NUMBER);
    long width = 0;
    if (text_starts_with(rest, "%0")) {
        size_t digits = strspn(rest + 1, "0123456789");
        width = strtol(rest + 1, NULL, 10);
        if (rest[1 + digits] != 'd' || width > WIDEST)
            return -1;
        rest += digits + 2;
    }
    if (*rest != '$')
        return -1;
    *text = rest + 1;
    return (int)width;
}

/* NULL, or else what is wrong. */
static const char *fill(const char *text, int64_t number, char url[JSON_VALUE_LONGEST_URL + 1])
{
    size_t length = 0;
    bool numbered = false;
    while (*text) {
        if (length + WIDEST > JSON_VALUE_LONGEST_URL)
            return "its URLs would be too long";
        if (*text != '$' || text[1] == '$') {
            url[length++] = *text;
            text += *text == '$' ? 2 : 1;
            continue;
        }
        int width = read_identifier(&text);
        if (width < 0)
            return "it has another identifier; fill that in, and write a dollar sign as $$";
        length += (size_t)snprintf(url + length, WIDEST + 1, "%0*" PRId64, width, number);
        numbered = true;
    }
    url[length] = '\0';
    return numbered ? NULL : "it has no such number";
}

bool url_template_check(const char *template, int64_t last, bool stored, struct error *error)
{
    char url[JSON_VALUE_LONGEST_URL + 1];
    const char *cause = fill(template, last, url);
    if (cause)
        return error_set(error, ERROR_INVALID, "must have $Number$ or $Number%%05d$ in it, but %s",
                         cause);
    if (stored)
        return true;
    json_t *json = json_string(url);
    bool valid = json_value_url(json, true, error);
    json_decref(json);
    return valid;
}

void url_template_fill(const char *template, int64_t number, char url[JSON_VALUE_LONGEST_URL + 1])
{
    const char *cause = fill(template, number, url);
    assert(!cause);
}
