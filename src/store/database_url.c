/* Recognises, checks and describes PostgreSQL URLs without showing their passwords. */
#include "store/database_url.h"

#include <libpq-fe.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"

#define DESCRIPTION_SIZE 256

bool database_url_is_meant(const char *text)
{
    if (strstr(text, "://") || strstr(text, "password="))
        return true;
    return text_starts_with(text, "postgres:") || text_starts_with(text, "postgresql:") ||
           (strncasecmp(text, "postgres", strlen("postgres")) == 0 && strchr(text, '@'));
}

static const char *find_part(const PQconninfoOption *parts, const char *keyword)
{
    for (; parts->keyword; parts++)
        if (strcmp(parts->keyword, keyword) == 0 && parts->val)
            return parts->val;
    return "";
}

/*
 * Finds an unescaped @, / or ? in a password. libpq would take part of it for the host, port or
 * database, and show that in errors.
 */
static bool has_stray_at_sign(const char *url)
{
    const char *authority = strstr(url, "://") + strlen("://");
    const char *last = strrchr(authority, '@');
    return last && last != strpbrk(authority, "@/?");
}

const char *database_url_check(const char *url)
{
    if (!text_starts_with(url, "postgresql://") && !text_starts_with(url, "postgres://"))
        return "must be the path of a directory, or a URL that starts with postgresql://";
    if (has_stray_at_sign(url))
        return "must have %40 for @, %2F for / and %3F for ? in its names and password";
    PQconninfoOption *parts = PQconninfoParse(url, NULL);
    if (!parts)
        return "is not a valid PostgreSQL URL; check its parameters and its percent-encoding";
    const char *ports = find_part(parts, "port");
    bool numeric = ports[strspn(ports, "0123456789,")] == '\0';
    bool misplaced = strstr(find_part(parts, "dbname"), "password=") ||
                     strstr(find_part(parts, "host"), "password=");
    PQconninfoFree(parts);
    if (misplaced)
        return "must have a ? before its parameters";
    return numeric ? NULL : "must have a number for its port";
}

const char *database_url_check_location(const char *location)
{
    return *location && !database_url_is_meant(location) ? NULL : database_url_check(location);
}

const char *database_url_describe(const char *url)
{
    static _Thread_local char description[DESCRIPTION_SIZE];
    PQconninfoOption *parts = database_url_check(url) ? NULL : PQconninfoParse(url, NULL);
    if (!parts)
        return "the given URL";
    const char *ports = find_part(parts, "port");
    snprintf(description, sizeof description, "postgresql://%s%s%s/%s", find_part(parts, "host"),
             *ports ? ":" : "", ports, find_part(parts, "dbname"));
    PQconninfoFree(parts);
    text_make_printable(description);
    return description;
}
