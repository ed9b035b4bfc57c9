/*
 * The common log format and what servers add to it. Only `[time] "request" status bytes` is
 * required, so a virtual host, a list of proxies or a syslog header may come first, and any fields
 * last.
 */
#include <string.h>

#include "import/log/log_cache_status.h"
#include "import/log/log_format.h"
#include "import/log/log_target.h"
#include "import/sheet/words.h"

#define DIGITS "0123456789"
#define MOST_TOKENS 48
#define MOST_BEFORE_REQUEST 4

struct common_tokens {
    char *texts[MOST_TOKENS];
    bool is_quoted[MOST_TOKENS];
    size_t count;
};

/* "[21/Dec/2025:10:00:00 +0000]" or "[2025-12-21T10:00:00+00:00]", but not an IPv6 address. */
static bool is_time(const char *bracket)
{
    size_t digits = strspn(bracket + 1, DIGITS), length = strcspn(bracket + 1, "[]\"");
    return digits && bracket[1 + length] == ']' && length >= strlen("1766311200") &&
           (strchr("/-", bracket[1 + digits]) || digits >= 10);
}

/* The last time before the request, as the user's name in front of it is the viewer's to choose. */
static char *find_time(char *line)
{
    char *time = NULL;
    for (char *at = line; (at = strpbrk(at, time ? "[\"" : "[")) && *at != '"'; at++)
        time = is_time(at) ? at : time;
    return time;
}

/* Varnish used not to escape quotes, so only one before a gap ends the text. */
static char *find_closing_quote(char *at)
{
    for (; (at = strpbrk(at, "\\\"")); at++) {
        if (*at == '"' && (!at[1] || at[1] == ' ' || at[1] == '\t'))
            return at;
        at += *at == '\\' && at[1];
    }
    return NULL;
}

/* Stops at a quote that is not closed. In key="a b", the closing quote is dropped. */
static void cut_tokens(char *at, struct common_tokens *tokens)
{
    for (tokens->count = 0; tokens->count < MOST_TOKENS && *(at += strspn(at, " \t"));) {
        char *start = at, *end = at + strcspn(at, " \t\"");
        if (*end == '"' && !(end = find_closing_quote(end + 1)))
            return;
        at = end + (*end != '\0');
        tokens->is_quoted[tokens->count] = *start == '"';
        tokens->texts[tokens->count++] = start + (*start == '"');
        *end = '\0';
    }
}

static bool is_status(const char *text)
{
    return strspn(text, DIGITS) == 3 && !text[3];
}

/* The first quoted token with a space, or else the first quoted one; or `count`. */
static size_t find_request(const struct common_tokens *tokens)
{
    size_t first = tokens->count;
    for (size_t i = 0; i < tokens->count && i <= MOST_BEFORE_REQUEST; i++) {
        if (tokens->is_quoted[i] && strchr(tokens->texts[i], ' '))
            return i;
        first = tokens->is_quoted[i] && first == tokens->count ? i : first;
        if (first < i && is_status(tokens->texts[i]))
            break;
    }
    return first;
}

/* The first of "host:port address - user", as in Apache's vhost_combined. */
static char *find_virtual_host(char *start)
{
    char *words[5];
    size_t count = 0;
    for (char *word; count < 5 && (word = strsep(&start, " "));)
        if (*word)
            words[count++] = word;
    bool fits = count == 4 && strcmp(words[2], "-") == 0 && strpbrk(words[1], ".:");
    return fits ? words[0] : NULL;
}

/* An unnamed field is a cache's status only if it can hardly be anything else. */
static char *find_cache_status(char *token)
{
    size_t length = strcspn(token, "= ,;");
    char word[SHEET_MAX_WORD], mark = token[length];
    token[length] = '\0';
    bool is_word = sheet_word_make(token, word);
    token[length] = mark;
    if (mark == '=') {
        bool is_named = is_word && (strstr(word, "cache") || sheet_word_find(word, "cs ucs"));
        return is_named ? token + length + 1 + (token[length + 1] == '"') : NULL;
    }
    bool is_known = is_word && sheet_word_find(word, "hit miss bypass expired stale updating "
                                                     "revalidated pass pipe refreshhit");
    return is_known || mark == ';' || text_starts_with(token, "TCP_") ? token : NULL;
}

static void read_rest(struct common_tokens *tokens, size_t next, struct log_entry *entry)
{
    if (next + 1 < tokens->count && tokens->is_quoted[next] && tokens->is_quoted[next + 1]) {
        entry->fields[LOG_FIELD_AGENT] = tokens->texts[next + 1];
        next += 2;
    }
    for (; next < tokens->count && !entry->fields[LOG_FIELD_CACHE]; next++) {
        char *status = find_cache_status(tokens->texts[next]);
        if (status && log_cache_status_read(status) != LOG_SOURCE_UNKNOWN)
            entry->fields[LOG_FIELD_CACHE] = status;
    }
}

static enum log_split split(void *state, const struct log_settings *settings, char *line,
                            struct log_entry *entry)
{
    (void)state;
    (void)settings;
    char *time = find_time(line), *rest = time ? strchr(time, ']') + 1 : NULL;
    if (!time || !strchr(rest, '"'))
        return LOG_SPLIT_FOREIGN;
    *time = rest[-1] = '\0';
    struct common_tokens tokens;
    cut_tokens(rest, &tokens);
    size_t request = find_request(&tokens);
    /* Early versions of nginx put the status first. */
    bool is_status_first = request && request < tokens.count &&
                           is_status(tokens.texts[request - 1]) &&
                           (request + 2 >= tokens.count || tokens.is_quoted[request + 2]);
    size_t bytes = request + (is_status_first ? 1 : 2);
    if (bytes >= tokens.count) {
        error_set(&entry->fault, ERROR_SYNTAX,
                  "it ends before its \"request\", status and size do");
        return LOG_SPLIT_DAMAGED;
    }
    log_target_unescape(tokens.texts[request]);
    entry->fields[LOG_FIELD_TIME] = time + 1;
    entry->fields[LOG_FIELD_HOST] = find_virtual_host(line);
    entry->fields[LOG_FIELD_REQUEST] = tokens.texts[request];
    entry->fields[LOG_FIELD_STATUS] = tokens.texts[is_status_first ? request - 1 : request + 1];
    entry->fields[LOG_FIELD_BYTES] = tokens.texts[bytes];
    read_rest(&tokens, bytes + 1, entry);
    return LOG_SPLIT_ENTRY;
}

const struct log_format log_common_format = {
    .name = "common",
    .shape = "in the common format, with [time] \"request\" status size",
    .split = split,
};
