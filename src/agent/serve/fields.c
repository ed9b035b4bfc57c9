/* The rules of RFC 9110 for hop-by-hop fields, lists and ranges. */
#include "agent/serve/fields.h"

#include <string.h>
#include <strings.h>

#include "base/buffer.h"

bool fields_is_among(const char *name, const char *const *names)
{
    for (; *names; names++) {
        size_t length = strlen(*names);
        if (strncasecmp(name, *names, length) == 0 && (!name[length] || name[length - 1] == '-'))
            return true;
    }
    return false;
}

static bool has_token(const char *list, const char *token)
{
    while (*(list += strspn(list, ", \t"))) {
        size_t length = strcspn(list, ", \t");
        if (length == strlen(token) && strncasecmp(list, token, length) == 0)
            return true;
        list += length;
    }
    return false;
}

bool fields_have_token(const struct evkeyvalq *fields, const char *name, const char *token)
{
    FIELDS_FOR_EACH (field, fields)
        if (strcasecmp(field->key, name) == 0 && has_token(field->value, token))
            return true;
    return false;
}

char *fields_join(const struct evkeyvalq *fields, const char *name)
{
    struct buffer list = {0};
    FIELDS_FOR_EACH (field, fields)
        if (strcasecmp(field->key, name) == 0 && *field->value)
            buffer_add_format(&list, "%s%s", list.length ? ", " : "", field->value);
    return list.data;
}

bool fields_is_end_to_end(const struct evkeyvalq *fields, const char *name)
{
    static const char *const local[] = {"Connection",
                                        "Content-Length",
                                        "Expect",
                                        "GGAP-",
                                        "Host",
                                        "Keep-Alive",
                                        "Proxy-Authenticate",
                                        "Proxy-Authorization",
                                        "Proxy-Connection",
                                        "TE",
                                        "Trailer",
                                        "Transfer-Encoding",
                                        "Upgrade",
                                        "X-Accel-",
                                        NULL};
    return !fields_is_among(name, local) && !fields_have_token(fields, "Connection", name);
}

/* Moves `*text` past the digits. Returns -1 if there are none, or too many. */
static int64_t take_number(const char **text)
{
    size_t length = strspn(*text, "0123456789");
    if (length == 0 || length > 18)
        return -1;
    int64_t number = 0;
    while (length--)
        number = number * 10 + (*(*text)++ - '0');
    return number;
}

static bool take_text(const char **text, const char *expected)
{
    if (!*text || strncasecmp(*text, expected, strlen(expected)) != 0)
        return false;
    *text += strlen(expected);
    return true;
}

int64_t fields_read_length(const char *value)
{
    int64_t length = value ? take_number(&value) : -1;
    return length >= 0 && !*value ? length : -1;
}

static struct byte_range take_range(const char **text)
{
    int64_t first = take_number(text);
    if (first < 0 || !take_text(text, "-"))
        return (struct byte_range){0};
    int64_t last = **text ? take_number(text) : INT64_MAX;
    return last < first ? (struct byte_range){0} : (struct byte_range){true, first, last};
}

struct byte_range fields_read_content_range(const char *value, int64_t *total)
{
    *total = -1;
    if (!take_text(&value, "bytes "))
        return (struct byte_range){0};
    struct byte_range range = take_text(&value, "*") ? (struct byte_range){0} : take_range(&value);
    if (!take_text(&value, "/"))
        return (struct byte_range){0};
    *total = fields_read_length(value);
    return *total >= 0 && range.last >= *total ? (struct byte_range){0} : range;
}
