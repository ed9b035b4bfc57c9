/* Follows RFC 9110, sections 13 and 14. */
#include "agent/serve/file_reply.h"

#include <ctype.h>
#include <inttypes.h>

#include "agent/serve/fields.h"
#include "base/memory.h"

#define SUFFIX_RANGE "bytes=-"

static bool lists_etag(const char *list, const char *etag, bool allows_weak)
{
    const char *found = etag[0] ? strstr(list, etag) : NULL;
    return strcmp(list, "*") == 0 || (found && (allows_weak || found == list || found[-1] != '/'));
}

/* Below 0 if the file is older than the date, above if it is newer; 0 also if either is missing. */
static int compare_dates(const struct head *head, const char *date, bool *has_both)
{
    time_t modified = curl_getdate(head->values[HEAD_MODIFIED], NULL);
    time_t given = date ? curl_getdate(date, NULL) : -1;
    *has_both = modified >= 0 && given >= 0;
    return *has_both ? (modified > given) - (modified < given) : 0;
}

static int check_conditions(const struct exchange *exchange, const struct head *head)
{
    const char *match = exchange_get_header(exchange, "If-Match");
    const char *none_match = exchange_get_header(exchange, "If-None-Match");
    const char *etag = head->values[HEAD_ETAG];
    bool has_both = false;
    if (match ? !lists_etag(match, etag, false)
              : compare_dates(head, exchange_get_header(exchange, "If-Unmodified-Since"),
                              &has_both) > 0)
        return 412;
    if (none_match)
        return lists_etag(none_match, etag, true) ? 304 : 200;
    int order = compare_dates(head, exchange_get_header(exchange, "If-Modified-Since"), &has_both);
    return has_both && order <= 0 ? 304 : 200;
}

/* `total` is the size of the origin's file, or -1. */
static struct byte_range find_range(const struct exchange *exchange, const struct head *head,
                                    int64_t total)
{
    const char *asked = exchange_get_header(exchange, "Range");
    const char *condition = exchange_get_header(exchange, "If-Range");
    struct byte_range range = exchange->range;
    if (!asked ||
        (condition && (!condition[0] || (strcmp(condition, head->values[HEAD_ETAG]) != 0 &&
                                         strcmp(condition, head->values[HEAD_MODIFIED]) != 0))))
        return (struct byte_range){0};
    int64_t suffix = text_starts_with(asked, SUFFIX_RANGE)
                         ? fields_read_length(asked + strlen(SUFFIX_RANGE))
                         : -1;
    if (suffix > 0 && total > 0)
        range = (struct byte_range){
            .known = true, .first = suffix < total ? total - suffix : 0, .last = INT64_MAX};
    if (range.known && total >= 0 && range.last >= total)
        range.last = total - 1;
    return range;
}

static int64_t get_total(const struct file_facts *facts)
{
    return facts->piece.known ? fields_read_length(facts->head->values[HEAD_TOTAL]) : facts->size;
}

struct file_reply file_reply_decide(const struct exchange *exchange, const struct file_facts *facts)
{
    struct byte_range range = find_range(exchange, facts->head, get_total(facts));
    const struct byte_range *piece = &facts->piece;
    int status = check_conditions(exchange, facts->head);
    if (status != 200)
        return (struct file_reply){.status = status};
    if (piece->known && !(range.known && piece->first <= range.first && range.first <= range.last &&
                          range.last <= piece->last))
        return (struct file_reply){0};
    if (facts->size < 0 && exchange_get_header(exchange, "Range"))
        return (struct file_reply){0};
    if (!range.known)
        return (struct file_reply){200, 0, facts->size};
    if (range.first > range.last)
        return (struct file_reply){.status = 416};
    int64_t start = piece->known ? piece->first : 0;
    return (struct file_reply){206, range.first - start, range.last + 1 - start};
}

static void add_head(struct exchange *exchange, const struct head *head, bool has_body)
{
    for (enum head_field field = 0; field < HEAD_FIELDS; field++) {
        const char *value = head->values[field];
        bool is_allowance = field == HEAD_ALLOW_ORIGIN;
        if (is_allowance && strcmp(value, HEAD_ALLOW_ECHO) == 0)
            value = exchange_get_header(exchange, "Origin");
        else if (!value[0] || (is_allowance && strcmp(value, HEAD_ALLOW_UNKNOWN) == 0))
            continue;
        if (head_get_name(field) && (has_body || (field != HEAD_TYPE && field != HEAD_ENCODING)))
            exchange_add_header(exchange, head_get_name(field), value);
    }
    if (exchange->asker != EXCHANGE_VIEWER && head_is_known(head)) {
        char *text = head_format(head);
        exchange_add_header(exchange, HEAD_HEADER, text);
        free(text);
    }
}

static void add_content_range(struct exchange *exchange, const struct file_facts *facts,
                              const struct file_reply *reply)
{
    int64_t start = facts->piece.known ? facts->piece.first : 0, total = get_total(facts);
    struct buffer text = {0};
    if (reply->status == 416)
        buffer_add_text(&text, "bytes *");
    else
        buffer_add_format(&text, "bytes %" PRId64 "-%" PRId64, start + reply->next,
                          start + reply->end - 1);
    if (total < 0)
        buffer_add_text(&text, "/*");
    else
        buffer_add_format(&text, "/%" PRId64, total);
    exchange_add_header(exchange, "Content-Range", text.data);
    buffer_free(&text);
}

void file_reply_begin(struct exchange *exchange, const struct file_facts *facts,
                      const struct file_reply *reply)
{
    add_head(exchange, facts->head, reply->status == 200 || reply->status == 206);
    if (reply->status == 200)
        exchange_add_header(exchange, "Accept-Ranges", "bytes");
    if (reply->status == 206 || reply->status == 416)
        add_content_range(exchange, facts, reply);
    exchange_begin(exchange, reply->status,
                   reply->end < 0 || reply->status == 304 ? -1 : reply->end - reply->next);
}
