/* Chooses the headers to keep, and keeps out of them what a path or a reply cannot carry. */
#include "agent/fill/head.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>

#include "agent/fill/disk.h"
#include "base/buffer.h"
#include "base/memory.h"
#include "base/url.h"

#define OWN_ETAG "\"ggap-"
#define OWN_ETAG_DIGITS 24

/* The limits of the last three leave room for them in one name of a path. */
static const struct {
    const char *name;
    size_t longest;
} fields[HEAD_FIELDS] = {
    [HEAD_TYPE] = {"Content-Type", HEAD_LONGEST_VALUE},
    [HEAD_ENCODING] = {"Content-Encoding", HEAD_LONGEST_VALUE},
    [HEAD_CACHE_CONTROL] = {"Cache-Control", HEAD_LONGEST_VALUE},
    [HEAD_VARY] = {"Vary", HEAD_LONGEST_VALUE},
    [HEAD_DISPOSITION] = {"Content-Disposition", HEAD_LONGEST_VALUE},
    [HEAD_TYPE_OPTIONS] = {"X-Content-Type-Options", HEAD_LONGEST_VALUE},
    [HEAD_RESOURCE_POLICY] = {"Cross-Origin-Resource-Policy", HEAD_LONGEST_VALUE},
    [HEAD_TIMING] = {"Timing-Allow-Origin", HEAD_LONGEST_VALUE},
    [HEAD_EXPOSE] = {"Access-Control-Expose-Headers", HEAD_LONGEST_VALUE},
    [HEAD_CREDENTIALS] = {"Access-Control-Allow-Credentials", HEAD_LONGEST_VALUE},
    [HEAD_ALLOW_ORIGIN] = {"Access-Control-Allow-Origin", HEAD_LONGEST_VALUE},
    [HEAD_ETAG] = {"ETag", 128},
    [HEAD_MODIFIED] = {"Last-Modified", 40},
    [HEAD_TOTAL] = {NULL, 16},
};

const char *head_get_name(enum head_field field)
{
    return fields[field].name;
}

bool head_is_known(const struct head *head)
{
    return head->values[HEAD_ALLOW_ORIGIN][0];
}

static bool is_fit(enum head_field field, const char *value)
{
    size_t length = strlen(value);
    for (const unsigned char *at = (const unsigned char *)value; *at; at++)
        if (*at < ' ' || *at > '~' || *at == '|')
            return false;
    if (length > fields[field].longest)
        return false;
    const char *slash = strchr(value, '/');
    if (field == HEAD_TYPE)
        return slash && slash > value && slash[1] && !strchr(slash + 1, '/');
    if (field == HEAD_ALLOW_ORIGIN && url_has_web_scheme(value))
        return slash[2] && !strchr(slash + 2, '/');
    if (field == HEAD_ETAG && (length < 2 || value[0] != '"' || value[length - 1] != '"'))
        return false;
    return field == HEAD_TOTAL ? strspn(value, "0123456789") == length : !slash;
}

/* Parameters and long lists are cut from the end, as their start says most. */
static void set_value(struct head *head, enum head_field field, char *value)
{
    bool is_list = field == HEAD_CACHE_CONTROL || field == HEAD_EXPOSE || field == HEAD_VARY;
    bool has_parameters = field == HEAD_TYPE || field == HEAD_DISPOSITION;
    while (!is_fit(field, value)) {
        char *last = is_list || has_parameters ? strrchr(value, is_list ? ',' : ';') : NULL;
        if (!last)
            return;
        *last = '\0';
    }
    memcpy(head->values[field], value, strlen(value) + 1);
}

/* All the lines with that name, as one list. The caller frees it. */
static char *join_lines(const struct blocking *session, const char *name)
{
    struct buffer value = {0};
    struct curl_header *line = NULL;
    for (size_t i = 0;
         curl_easy_header(session->easy, name, i, CURLH_HEADER, -1, &line) == CURLHE_OK; i++)
        buffer_add_format(&value, "%s%s", i ? ", " : "", line->value);
    return buffer_take(&value);
}

/* One page's origin is the answer for all only if the reply does not vary with the page. */
static void classify_allowance(struct head *head)
{
    char *allowed = head->values[HEAD_ALLOW_ORIGIN];
    bool is_fixed = url_has_web_scheme(allowed) && !strcasestr(head->values[HEAD_VARY], "origin");
    if (strcmp(allowed, HEAD_PROBE_ORIGIN) == 0)
        memcpy(allowed, HEAD_ALLOW_ECHO, sizeof HEAD_ALLOW_ECHO);
    else if (!is_fixed && strcmp(allowed, "*") != 0)
        memcpy(allowed, HEAD_ALLOW_UNKNOWN, sizeof HEAD_ALLOW_UNKNOWN);
    if (strcmp(allowed, HEAD_ALLOW_UNKNOWN) == 0)
        head->values[HEAD_CREDENTIALS][0] = head->values[HEAD_EXPOSE][0] = '\0';
}

void head_read(struct head *head, const struct blocking *session, int64_t total)
{
    *head = (struct head){0};
    for (enum head_field field = 0; field < HEAD_FIELDS; field++) {
        char *value = fields[field].name ? join_lines(session, fields[field].name)
                      : total >= 0       ? memory_format("%" PRId64, total)
                                         : memory_copy_text("");
        set_value(head, field, value);
        free(value);
    }
    classify_allowance(head);
}

void head_read_relayed(struct head *head, const struct blocking *session)
{
    const char *text = blocking_header(session, HEAD_HEADER);
    head_parse(head, text ? text : "");
}

/* A path has no "//", so a page's origin is written with one slash. */
static void add_value(struct buffer *text, enum head_field field, const char *value)
{
    const char *slashes = field == HEAD_ALLOW_ORIGIN ? strstr(value, "//") : NULL;
    if (slashes)
        buffer_add(text, value, (size_t)(slashes - value));
    buffer_add_text(text, slashes ? slashes + 1 : value);
}

char *head_format(const struct head *head)
{
    struct buffer text = {0};
    for (enum head_field field = 0; field < HEAD_FIELDS; field++) {
        const char *name = text.data ? strrchr(text.data, '/') : NULL;
        size_t used = name ? strlen(name) : text.length + 1;
        if (field == HEAD_ETAG || used + strlen(head->values[field]) + 2 > NAME_MAX)
            buffer_add_char(&text, '/');
        add_value(&text, field, head->values[field]);
        buffer_add_char(&text, '|');
    }
    return buffer_take(&text);
}

void head_parse(struct head *head, const char *text)
{
    *head = (struct head){0};
    for (enum head_field field = 0; field < HEAD_FIELDS && strchr(text, '|'); field++) {
        text += *text == '/';
        int length = (int)strcspn(text, "|"), scheme = (int)strcspn(text, "/|");
        char *value = field == HEAD_ALLOW_ORIGIN && scheme < length
                          ? memory_format("%.*s/%.*s", scheme, text, length - scheme, text + scheme)
                          : memory_format("%.*s", length, text);
        set_value(head, field, value);
        free(value);
        text += length + 1;
    }
    if (!head_is_known(head))
        *head = (struct head){0};
}

void head_add_etag(struct head *head, int descriptor, const char *sha256, bool is_piece)
{
    char *etag = head->values[HEAD_ETAG], computed[DISK_DIGEST_LENGTH + 1];
    /* The pieces of one file should have one validator, and their date is that. */
    if (etag[0] || !head_is_known(head) || (is_piece && head->values[HEAD_MODIFIED][0]))
        return;
    if (!sha256[0] && !disk_hash_file(descriptor, NULL, computed))
        return;
    snprintf(etag, HEAD_LONGEST_VALUE, OWN_ETAG "%.*s\"", OWN_ETAG_DIGITS,
             sha256[0] ? sha256 : computed);
    for (; *etag; etag++)
        *etag = (char)tolower((unsigned char)*etag);
}

static const char *get_origin_etag(const struct head *head)
{
    const char *etag = head->values[HEAD_ETAG];
    return strncmp(etag, OWN_ETAG, strlen(OWN_ETAG)) == 0 ? "" : etag;
}

bool head_same_bytes(const struct head *left, const struct head *right)
{
    const char *etag = left->values[HEAD_ETAG], *modified = left->values[HEAD_MODIFIED];
    if (etag[0] && strcmp(etag, right->values[HEAD_ETAG]) == 0)
        return true;
    return !get_origin_etag(left)[0] && !get_origin_etag(right)[0] && modified[0] &&
           strcmp(modified, right->values[HEAD_MODIFIED]) == 0 &&
           strcmp(left->values[HEAD_TOTAL], right->values[HEAD_TOTAL]) == 0;
}

bool head_other_bytes(const struct head *left, const struct head *right)
{
    const char *pairs[][2] = {{get_origin_etag(left), get_origin_etag(right)},
                              {left->values[HEAD_MODIFIED], right->values[HEAD_MODIFIED]}};
    const char *total = left->values[HEAD_TOTAL], *other_total = right->values[HEAD_TOTAL];
    if (total[0] && other_total[0] && strcmp(total, other_total) != 0)
        return true;
    /* An origin's servers may differ in one of the two for the same bytes. */
    bool differs = false;
    for (size_t i = 0; i < ARRAY_LENGTH(pairs); i++) {
        if (!pairs[i][0][0] || !pairs[i][1][0])
            continue;
        if (strcmp(pairs[i][0], pairs[i][1]) == 0)
            return false;
        differs = true;
    }
    return differs;
}
