/*
 * A row starts at two files that differ in one number. Until it is long enough to be a template its
 * files are written one by one, and then taken back.
 */
#include "model/file_rows.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "model/url_template.h"
#include "json/write.h"

/* A shorter row keeps its files' sizes. */
#define SHORTEST_ROW 16
#define MOST_DIGITS 15

struct file_row {
    struct buffer first_url, template; /* the second is empty until the row has two files */
    int64_t first, count;
    size_t start; /* of the row's text in the output */
};

void file_rows_write_one(const char *url, int64_t size, const struct byte_range *range,
                         struct buffer *out)
{
    json_write_raw(out, "{\"url\":");
    json_write_text(out, url);
    if (size) {
        json_write_key(out, "size");
        json_write_integer(out, size);
    }
    if (range->known) {
        json_write_key(out, "range");
        field_range.write(range, out);
    }
    buffer_add_char(out, '}');
}

static void add_escaped(struct buffer *template, const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++)
        buffer_add(template, text[i] == '$' ? "$$" : text + i, text[i] == '$' ? 2 : 1);
}

/* From the digits of the row's first URL that are where the second starts to differ. */
static bool guess_template(struct file_row *row, const char *second)
{
    const char *url = row->first_url.data;
    size_t start = 0;
    while (url[start] && url[start] == second[start])
        start++;
    while (start && isdigit((unsigned char)url[start - 1]))
        start--;
    size_t digits = strspn(url + start, "0123456789");
    if (!digits || digits > MOST_DIGITS)
        return false;
    row->first = strtoll(url + start, NULL, 10);
    add_escaped(&row->template, url, start);
    if (digits > 1 && url[start] == '0')
        buffer_add_format(&row->template, "$Number%%0%zud$", digits);
    else
        buffer_add_text(&row->template, "$Number$");
    add_escaped(&row->template, url + start + digits, strlen(url + start + digits));
    return true;
}

static bool continues_row(struct file_row *row, const struct files_cursor *at)
{
    /* Filling in a template must not overrun, even when every byte was a dollar sign. */
    if (!row->count || at->range.known || row->first_url.length > JSON_VALUE_LONGEST_URL / 4)
        return false;
    if (row->count == 1 && !guess_template(row, at->url))
        return false;
    char expected[JSON_VALUE_LONGEST_URL + 1];
    url_template_fill(row->template.data, row->first + row->count, expected);
    return strcmp(expected, at->url) == 0;
}

static void end_row(struct file_row *row, struct buffer *out)
{
    if (row->count >= SHORTEST_ROW) {
        out->length = row->start;
        files_write(&(struct files){.template = row->template.data,
                                    .first = row->first,
                                    .count = row->count},
                    out);
    }
    buffer_clear(&row->first_url);
    buffer_clear(&row->template);
    row->count = 0;
    row->start = out->length;
}

bool file_rows_write(const struct files *files, struct buffer *out)
{
    if (files->template) {
        files_write(files, out);
        return false;
    }
    bool has_digests = true;
    struct file_row row = {0};
    struct files_cursor at;
    for (files_start(files, &at); files_next(&at);) {
        has_digests &= at.sha256[0] != '\0';
        if (!continues_row(&row, &at)) {
            end_row(&row, out);
            buffer_add_text(&row.first_url, at.url);
        }
        row.count += !at.range.known;
        if (row.count < SHORTEST_ROW)
            file_rows_write_one(at.url, at.size, &at.range, out);
    }
    end_row(&row, out);
    buffer_free(&row.first_url);
    buffer_free(&row.template);
    return has_digests;
}
