/* Follows only strings and brackets. Whoever parses the pieces checks the rest of the syntax. */
#include "json/splitter.h"

#include <string.h>

#include "base/units.h"
#include "json/reader.h"

#define ELEMENT_DEPTH 2

/* Whether the byte belongs to a string, its quotes included. */
static bool follow_string(struct json_splitter *splitter, char byte)
{
    bool was_inside = splitter->in_string;
    if (byte == '"' && !splitter->escaped)
        splitter->in_string = !was_inside;
    splitter->escaped = was_inside && byte == '\\' && !splitter->escaped;
    return was_inside || splitter->in_string;
}

static void follow_brackets(struct json_splitter *splitter, char byte)
{
    if (byte == '[' || byte == '{')
        splitter->depth++;
    else if ((byte == ']' || byte == '}') && splitter->depth)
        splitter->depth--;
}

static void add_to_outline(struct json_splitter *splitter, char byte)
{
    bool was_inside = splitter->in_string;
    buffer_add_char(&splitter->outline, byte);
    if (!follow_string(splitter, byte)) {
        follow_brackets(splitter, byte);
        splitter->in_array = byte == '[' && splitter->depth == ELEMENT_DEPTH;
        splitter->index = 0;
    } else if (!was_inside) {
        buffer_clear(&splitter->key);
    } else if (splitter->in_string) {
        buffer_add_char(&splitter->key, byte);
    }
}

/* The bytes before the comma or bracket that ends the element, or all if it goes on. */
static size_t measure_element(struct json_splitter *splitter, struct text bytes)
{
    for (size_t i = 0; i < bytes.length; i++) {
        char byte = bytes.data[i];
        if (follow_string(splitter, byte))
            continue;
        if (splitter->depth == ELEMENT_DEPTH && (byte == ',' || byte == ']' || byte == '}'))
            return i;
        follow_brackets(splitter, byte);
    }
    return bytes.length;
}

static bool end_element(struct json_splitter *splitter, char mark, struct error *error)
{
    const char *key = splitter->key.length ? splitter->key.data : "";
    struct text element = {splitter->element.length ? splitter->element.data : "",
                           splitter->element.length};
    bool is_empty_array =
        mark != ',' && !splitter->index && strspn(element.data, " \t\r\n") == element.length;
    if (!is_empty_array && !splitter->take(key, element, splitter->context, error)) {
        error_in_index(error, splitter->index);
        return error_in_key(error, key);
    }
    buffer_clear(&splitter->element);
    splitter->index++;
    if (mark != ',')
        add_to_outline(splitter, mark);
    return true;
}

bool json_splitter_feed(struct json_splitter *splitter, struct text bytes, struct error *error)
{
    for (size_t at = 0; at < bytes.length; at++) {
        size_t length = 0;
        bool in_array = splitter->in_array;
        if (in_array) {
            length = measure_element(splitter, (struct text){bytes.data + at, bytes.length - at});
            buffer_add(&splitter->element, bytes.data + at, length);
        } else {
            add_to_outline(splitter, bytes.data[at]);
        }
        if (splitter->element.length > splitter->limit ||
            splitter->outline.length > splitter->limit)
            return error_set(error, ERROR_TOO_LARGE, "has a value of more than %s",
                             units_format_size((int64_t)splitter->limit).text);
        at += length;
        if (in_array && at < bytes.length && !end_element(splitter, bytes.data[at], error))
            return false;
    }
    return true;
}

json_t *json_splitter_finish(const struct json_splitter *splitter, struct error *error)
{
    const struct buffer *outline = &splitter->outline;
    return json_reader_load(outline->length ? outline->data : "", outline->length, error);
}

void json_splitter_free(struct json_splitter *splitter)
{
    buffer_free(&splitter->outline);
    buffer_free(&splitter->key);
    buffer_free(&splitter->element);
}
