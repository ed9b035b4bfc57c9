/* Reads the values of a line, and decides whether they are a viewer's demand. */
#include "import/log/log_entry.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "base/decode.h"
#include "base/units.h"
#include "base/url.h"
#include "import/log/log_cache_status.h"
#include "import/log/log_target.h"
#include "model/id.h"
#include "json/value.h"

#define QUOTED 60 /* bytes of a value in a message */

bool log_entry_refuse(struct log_entry *entry, const char *noun, const char *value,
                      const char *phrase)
{
    return error_set(&entry->fault, ERROR_SYNTAX, "the %s \"%.*s%s\" %s", noun, QUOTED, value,
                     strlen(value) > QUOTED ? "..." : "", phrase);
}

void log_entry_clear(struct log_entry *entry)
{
    buffer_free(&entry->time);
    buffer_free(&entry->pattern);
    buffer_free(&entry->node);
    buffer_free(&entry->content);
    buffer_free(&entry->path);
}

static char *get(const struct log_entry *entry, enum log_field field)
{
    char *text = entry->fields[field];
    return text && *text && (*text != '-' || text[1]) ? text : NULL;
}

static bool read_time(struct log_entry *entry, double *time)
{
    const char *text = get(entry, LOG_FIELD_TIME), *date = get(entry, LOG_FIELD_DATE);
    if (text && date && strchr(text, ':') && strcspn(text, ":") <= 2) {
        buffer_clear(&entry->time);
        buffer_add_text(&entry->time, date);
        buffer_add_char(&entry->time, ' ');
        buffer_add_text(&entry->time, text);
        text = entry->time.data;
    }
    text = text ? text : date;
    if (!text)
        return error_set(&entry->fault, ERROR_SYNTAX, "it has no time");
    const char *fault = log_time_read(&entry->clock, text, time);
    return !fault || log_entry_refuse(entry, "time", text, fault);
}

static bool read_bytes(struct log_entry *entry, int64_t *bytes)
{
    const char *text = get(entry, LOG_FIELD_BYTES), *at = text;
    *bytes = 0;
    if (!text)
        return true;
    while (*at >= '0' && *at <= '9' && at - text < 15)
        *bytes = *bytes * 10 + *at++ - '0';
    const char *fault = *at ? units_parse_size(text, bytes) : NULL;
    return !fault || log_entry_refuse(entry, "size", text, fault);
}

/* A log without statuses has only successes. "200 OK" and "200.0" are 200. */
static bool read_status(struct log_entry *entry, int *status)
{
    const char *text = entry->fields[LOG_FIELD_STATUS];
    *status = 200;
    if (!text)
        return true;
    if (strspn(text, "0123456789") == 3 && (!text[3] || text[3] == ' ')) {
        *status = (int)strtol(text, NULL, 10);
        return true;
    }
    double number = 0;
    if (units_parse_number(text, &number) || number > 999 || number != floor(number))
        return log_entry_refuse(entry, "status", text, "is not a number such as 200");
    *status = (int)number;
    return true;
}

/* Splits "GET /a b HTTP/1.1" into the fields for a method and a URL. */
static void split_request(struct log_entry *entry)
{
    char *request = get(entry, LOG_FIELD_REQUEST);
    if (!request)
        return;
    char *target = request + strspn(request, "ABCDEFGHIJKLMNOPQRSTUVWXYZ-_");
    if (target == request || *target != ' ') {
        if (!get(entry, LOG_FIELD_URL) && (*request == '/' || url_has_web_scheme(request)))
            entry->fields[LOG_FIELD_URL] = request;
        return;
    }
    *target++ = '\0';
    target += strspn(target, " ");
    char *end = strrchr(target, ' ');
    if (end && text_starts_with(end, " HTTP/"))
        *end = '\0';
    entry->fields[LOG_FIELD_METHOD] = request;
    entry->fields[LOG_FIELD_URL] = target;
}

static enum log_fate judge_exchange(const struct log_entry *entry, int status, int64_t bytes)
{
    const char *method = get(entry, LOG_FIELD_METHOD);
    if (get(entry, LOG_FIELD_NEIGHBOR) ||
        text_starts_with(get(entry, LOG_FIELD_AGENT), "ggap-agent"))
        return LOG_FATE_NEIGHBOR;
    if (status >= 400 || status < 100)
        return LOG_FATE_ERROR;
    if (method && strcasecmp(method, "GET") != 0)
        return LOG_FATE_METHOD;
    return status < 200 || status >= 300 || !bytes ? LOG_FATE_EMPTY : LOG_FATE_REQUEST;
}

/* As for sheets, text that is not UTF-8 is taken for Windows-1252. */
static void guess_code_page(struct log_entry *entry, const char **id, struct buffer *storage)
{
    struct text text = {*id, strlen(*id)};
    struct decoded decoded;
    struct error ignored;
    bool is_utf8 = decode_text(text, DECODE_FILE_LIMIT, DECODE_UTF8, &decoded, &ignored);
    buffer_free(&decoded.storage);
    if (!is_utf8 && decode_text(text, DECODE_FILE_LIMIT, DECODE_WINDOWS_1252, &decoded, &ignored)) {
        entry->has_guessed_code_page = true;
        buffer_clear(storage);
        buffer_add(storage, decoded.text.data, decoded.text.length);
        *id = storage->data;
    }
    buffer_free(&decoded.storage);
}

static bool read_id(struct log_entry *entry, const char *noun, const char **id,
                    bool (*check)(const char *, struct error *), struct buffer *storage)
{
    struct error cause;
    if (check(*id, &cause))
        return true;
    guess_code_page(entry, id, storage);
    return check(*id, &cause) ||
           error_set(&entry->fault, ERROR_INVALID, "the %s is refused: %s", noun, cause.detail);
}

static const char *rename_node(struct log_entry *entry, const char *node)
{
    const struct log_choices *renames = &entry->settings->renames;
    for (size_t i = 0; i < renames->count; i++) {
        const char *rename = renames->texts[i];
        size_t length = strcspn(rename, "=");
        struct buffer *pattern = &entry->pattern;
        buffer_clear(pattern);
        buffer_add(pattern, rename, length);
        if (fnmatch(pattern->data, node, 0) == 0)
            return rename + length + 1;
    }
    return node;
}

static bool read_node(struct log_entry *entry, const char **node)
{
    *node = entry->settings->node ? entry->settings->node : get(entry, LOG_FIELD_NODE);
    if (entry->settings->node || !entry->fields[LOG_FIELD_NODE])
        return true;
    if (!*node)
        return error_set(&entry->fault, ERROR_SYNTAX,
                         "its node is empty; --node gives all lines one");
    if (!read_id(entry, "node", node, id_check_node, &entry->node))
        return false;
    *node = rename_node(entry, *node);
    return true;
}

static enum log_fate read_path(struct log_entry *entry, const char *url, const char **path)
{
    struct log_target target = {url, get(entry, LOG_FIELD_HOST), get(entry, LOG_FIELD_QUERY)};
    if (!log_target_write(&target, entry->settings, &entry->path))
        return LOG_FATE_UNSELECTED;
    *path = entry->path.data;
    if (entry->path.length <= JSON_VALUE_LONGEST_URL)
        return LOG_FATE_REQUEST;
    error_set(&entry->fault, ERROR_TOO_LARGE, "its path is longer than %d bytes",
              JSON_VALUE_LONGEST_URL);
    return LOG_FATE_UNREADABLE;
}

static enum log_fate read_target(struct log_entry *entry, struct log_request *request)
{
    const char *content = get(entry, LOG_FIELD_CONTENT), *url = get(entry, LOG_FIELD_URL);
    if (!content && !url)
        content = get(entry, LOG_FIELD_LABEL);
    if (content && (*content == '/' || url_has_web_scheme(content)) &&
        !log_columns_is_chosen(entry->settings, LOG_FIELD_CONTENT))
        return read_path(entry, content, &request->path);
    if (!content && url)
        return read_path(entry, url, &request->path);
    if (!content) {
        error_set(&entry->fault, ERROR_SYNTAX, "it names no content or URL");
        return LOG_FATE_UNREADABLE;
    }
    if (!log_target_is_selected(entry->settings, get(entry, LOG_FIELD_HOST)))
        return LOG_FATE_UNSELECTED;
    request->content = content;
    return read_id(entry, "content", &request->content, id_check, &entry->content)
               ? LOG_FATE_REQUEST
               : LOG_FATE_UNREADABLE;
}

enum log_fate log_entry_judge(struct log_entry *entry, struct log_request *request)
{
    const struct log_settings *settings = entry->settings;
    int status = 0;
    *request = (struct log_request){0};
    if (!read_time(entry, &request->time) || !read_status(entry, &status) ||
        !read_bytes(entry, &request->bytes))
        return LOG_FATE_UNREADABLE;
    if (request->time < settings->since || (settings->until && request->time >= settings->until))
        return LOG_FATE_UNSELECTED;
    split_request(entry);
    enum log_fate fate = judge_exchange(entry, status, request->bytes);
    if (fate == LOG_FATE_REQUEST)
        fate = read_node(entry, &request->node) ? read_target(entry, request) : LOG_FATE_UNREADABLE;
    if (fate != LOG_FATE_REQUEST)
        return fate;
    request->is_partial = status == 206;
    if (get(entry, LOG_FIELD_CACHE))
        request->source = log_cache_status_read(get(entry, LOG_FIELD_CACHE));
    /* A log may grow while it is read. */
    bool is_ahead = settings->now && request->time > settings->now && request->time > clock_wall();
    return is_ahead ? LOG_FATE_FUTURE : LOG_FATE_REQUEST;
}
