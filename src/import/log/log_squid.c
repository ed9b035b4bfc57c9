/* Squid's native format, which Traffic Server writes too. */
#include <string.h>

#include "import/log/log_format.h"

enum squid_word {
    SQUID_TIME,
    SQUID_ELAPSED,
    SQUID_CLIENT,
    SQUID_RESULT, /* TCP_MISS/200 */
    SQUID_BYTES,
    SQUID_METHOD,
    SQUID_URL,
    SQUID_USER,
    SQUID_HIERARCHY, /* SIBLING_HIT/peer */
    SQUID_WORDS,
};

static enum log_split split(void *state, const struct log_settings *settings, char *line,
                            struct log_entry *entry)
{
    (void)state;
    (void)settings;
    char *words[SQUID_WORDS];
    size_t count = 0;
    for (char *word; count < SQUID_WORDS && (word = strsep(&line, " \t"));)
        if (*word)
            words[count++] = word;
    if (count <= SQUID_RESULT || words[SQUID_TIME][strspn(words[SQUID_TIME], "0123456789.")])
        return LOG_SPLIT_FOREIGN;
    char *result = words[SQUID_RESULT];
    char *slash = result + strspn(result, "ABCDEFGHIJKLMNOPQRSTUVWXYZ_");
    if (slash == result || *slash != '/')
        return LOG_SPLIT_FOREIGN;
    if (count <= SQUID_USER) {
        error_set(&entry->fault, ERROR_SYNTAX, "it ends before its URL does");
        return LOG_SPLIT_DAMAGED;
    }
    *slash = '\0';
    bool is_from_sibling = count == SQUID_WORDS && strstr(words[SQUID_HIERARCHY], "SIBLING_HIT");
    entry->fields[LOG_FIELD_TIME] = words[SQUID_TIME];
    entry->fields[LOG_FIELD_STATUS] = slash + 1;
    entry->fields[LOG_FIELD_BYTES] = words[SQUID_BYTES];
    entry->fields[LOG_FIELD_METHOD] = words[SQUID_METHOD];
    entry->fields[LOG_FIELD_URL] = words[SQUID_URL];
    entry->fields[LOG_FIELD_CACHE] = is_from_sibling ? words[SQUID_HIERARCHY] : result;
    entry->fields[LOG_FIELD_NEIGHBOR] = text_starts_with(result, "UDP_") ? result : NULL;
    return LOG_SPLIT_ENTRY;
}

const struct log_format log_squid_format = {
    .name = "squid",
    .shape = "in Squid's native format",
    .split = split,
};
