/* Counts the nesting, objects and values of a JSON text without parsing it. */
#include "json/limits.h"

/* From an opening quote to the closing one, or past the end. */
static size_t skip_string(struct text text, size_t position)
{
    for (position++; position < text.length && text.data[position] != '"'; position++)
        position += text.data[position] == '\\';
    return position;
}

static bool refuse_count(struct error *error, size_t limit, const char *what)
{
    return error_set(error, ERROR_TOO_LARGE,
                     "the body has more than %zu %s (limits.objects); send it in several updates",
                     limit, what);
}

bool json_limits_check(struct text text, struct json_limits limits, struct error *error)
{
    size_t most_values = (size_t)limits.objects * JSON_VALUES_PER_OBJECT;
    size_t depth = 0, objects = 0, values = 1;
    for (size_t position = 0; position < text.length; position++) {
        char byte = text.data[position];
        if (byte == '"') {
            position = skip_string(text, position);
        } else if (byte == '{' || byte == '[') {
            values++;
            if (++objects > limits.objects)
                return refuse_count(error, limits.objects, "objects and lists");
            if (++depth > limits.nesting)
                return error_set(error, ERROR_INVALID,
                                 "objects and lists are nested more than %u deep at byte %zu "
                                 "(limits.nesting)",
                                 limits.nesting, position + 1);
        } else if (byte == '}' || byte == ']') {
            depth -= depth > 0;
        } else if (!byte) {
            /* The reader would take the text for UTF-16, and parse what was not counted here. */
            return error_set(error, ERROR_SYNTAX, "not JSON: byte %zu is NUL", position + 1);
        } else if (byte == ',' && ++values > most_values) {
            return refuse_count(error, most_values, "values");
        }
    }
    return true;
}
