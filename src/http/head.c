/* Collects and splits the head of a request. As in evhttp, a line may end in LF alone. */
#include "http/head.h"

#include <string.h>

#include "base/memory.h"

static const struct {
    enum evhttp_cmd_type command;
    const char *name;
} methods[] = {
    {EVHTTP_REQ_GET, "GET"}, {EVHTTP_REQ_HEAD, "HEAD"},   {EVHTTP_REQ_POST, "POST"},
    {EVHTTP_REQ_PUT, "PUT"}, {EVHTTP_REQ_PATCH, "PATCH"}, {EVHTTP_REQ_DELETE, "DELETE"},
};

const char *http_head_name_method(enum evhttp_cmd_type command)
{
    for (size_t i = 0; i < ARRAY_LENGTH(methods); i++)
        if (methods[i].command == command)
            return methods[i].name;
    return "other";
}

/* Cuts the text after its empty line, if that ends at `from` or later. */
static bool cut_at_empty_line(struct buffer *text, size_t from)
{
    char *start = text->data, *end = start + text->length;
    for (char *at = start + from; (at = memchr(at, '\n', (size_t)(end - at))); at++) {
        const char *line = at > start && at[-1] == '\r' ? at - 1 : at;
        if (line == start || line[-1] == '\n') {
            at[1] = '\0';
            text->length = (size_t)(at + 1 - start);
            return true;
        }
    }
    return false;
}

bool http_head_collect(struct buffer *text, struct evbuffer *input, size_t count)
{
    struct evbuffer_ptr at;
    evbuffer_ptr_set(input, &at, evbuffer_get_length(input) - count, EVBUFFER_PTR_SET);
    char block[1024];
    for (ev_ssize_t length; (length = evbuffer_copyout_from(input, &at, block, sizeof block)) > 0;
         evbuffer_ptr_set(input, &at, (size_t)length, EVBUFFER_PTR_ADD)) {
        buffer_add(text, block, (size_t)length);
        if (cut_at_empty_line(text, text->length - (size_t)length))
            return true;
    }
    return false;
}

int64_t http_head_find_length(const char *text)
{
    static const char name[] = "\nContent-Length:";
    if (strcasestr(text, "\nTransfer-Encoding:"))
        return HTTP_HEAD_CHUNKED;
    const char *header = strcasestr(text, name);
    int64_t length = header ? strtoll(header + sizeof name - 1, NULL, 10) : 0;
    return length > 0 ? length : 0;
}

/* Joins each line that starts with a blank to the one before. */
static void unfold(char *text)
{
    for (char *at = text; (at = strchr(at, '\n')); at++) {
        if (at == text || (at[1] != ' ' && at[1] != '\t'))
            continue;
        *at = ' ';
        if (at[-1] == '\r')
            at[-1] = ' ';
    }
}

/* Without the blanks at its end. Empty after the last. */
static char *take_line(char **rest)
{
    char *line = *rest, *end = line + strcspn(line, "\n");
    *rest = *end ? end + 1 : end;
    while (end > line && strchr(" \t\r", end[-1]))
        end--;
    *end = '\0';
    return line;
}

static bool read_first_line(char *line, struct http_head *head)
{
    char *uri = strchr(line, ' '), *version = strrchr(line, ' ');
    if (uri == version)
        return false;
    *uri = *version = '\0';
    head->uri = uri + 1;
    for (size_t i = 0; i < ARRAY_LENGTH(methods); i++)
        if (strcmp(methods[i].name, line) == 0)
            head->command = methods[i].command;
    return true;
}

static bool read_header(char *line, struct evkeyvalq *headers)
{
    char *colon = strchr(line, ':');
    if (!colon)
        return false;
    *colon = '\0';
    return evhttp_add_header(headers, line, colon + 1 + strspn(colon + 1, " \t")) == 0;
}

bool http_head_parse(char *text, struct http_head *head)
{
    *head = (struct http_head){0};
    unfold(text);
    if (!read_first_line(take_line(&text), head))
        return false;
    head->wire = evhttp_request_new(NULL, NULL);
    for (char *line; head->wire && *(line = take_line(&text));) {
        if (!read_header(line, evhttp_request_get_input_headers(head->wire))) {
            evhttp_request_free(head->wire);
            head->wire = NULL;
        }
    }
    return head->wire != NULL;
}
