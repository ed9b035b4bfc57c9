/* Walks a document's outer objects and arrays, and hands each inner value to jansson. */
#include "json/reader.h"

#include <limits.h>
#include <string.h>

#include "base/decode.h"
#include "base/tree.h"
#include "json/advice.h"
#include "json/allocation.h"
#include "json/value.h"

#define END_OF_TEXT (-1)

static bool fail_at(const struct json_reader *reader, size_t position, enum error_kind kind,
                    const char *cause)
{
    size_t line = 1;
    size_t column = 1;
    for (size_t i = 0; i < position && i < reader->text.length; i++) {
        unsigned char byte = (unsigned char)reader->text.data[i];
        line += byte == '\n';
        column = byte == '\n' ? 1 : column + ((byte & 0xc0) != 0x80);
    }
    const char *advice = kind == ERROR_SYNTAX ? json_advice_find(reader->text, position) : NULL;
    return error_set(reader->error, kind, "%s at line %zu, column %zu: %s%s%s",
                     kind == ERROR_SYNTAX ? "not JSON" : "not valid", line, column, cause,
                     advice ? "; " : "", advice ? advice : "");
}

/* The next byte that is not white space. */
static int peek(struct json_reader *reader)
{
    for (; reader->position < reader->text.length; reader->position++) {
        unsigned char byte = (unsigned char)reader->text.data[reader->position];
        if (byte != ' ' && byte != '\n' && byte != '\r' && byte != '\t')
            return byte;
    }
    return END_OF_TEXT;
}

static bool consume(struct json_reader *reader, char mark)
{
    bool found = peek(reader) == mark;
    reader->position += found;
    return found;
}

static bool fail_expecting(struct json_reader *reader, const char *cause)
{
    return fail_at(reader, reader->position, ERROR_SYNTAX,
                   peek(reader) == END_OF_TEXT ? "the text ends too early" : cause);
}

static void report_jansson_error(const struct json_reader *reader, const json_error_t *fault)
{
    size_t position = reader->position + (size_t)(fault->position > 0 ? fault->position - 1 : 0);
    enum json_error_code code = json_error_code(fault);
    if (code == json_error_null_character || code == json_error_null_byte_in_key)
        fail_at(reader, position, ERROR_INVALID, "text must not contain \\u0000");
    else if (code == json_error_duplicate_key || code == json_error_numeric_overflow)
        fail_at(reader, position, ERROR_INVALID, fault->text);
    else if (code == json_error_invalid_utf8)
        fail_at(reader, position + 1, ERROR_SYNTAX, DECODE_NOT_UTF8);
    else
        fail_at(reader, position, ERROR_SYNTAX, fault->text);
}

json_t *json_reader_value(struct json_reader *reader)
{
    if (peek(reader) == END_OF_TEXT) {
        fail_expecting(reader, "");
        return NULL;
    }
    size_t left = reader->text.length - reader->position;
    json_error_t fault;
    bool is_short = false;
    json_t *json = json_allocation_load(
        (struct text){reader->text.data + reader->position, left < INT_MAX ? left : INT_MAX},
        JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK | JSON_REJECT_DUPLICATES, &fault, &is_short);
    if (json)
        reader->position += (size_t)fault.position;
    else if (is_short)
        error_set_memory(reader->error);
    else
        report_jansson_error(reader, &fault);
    return json;
}

/* Consumes a value that is not the wanted container; only null may stand in, if `optional`. */
static bool read_other(struct json_reader *reader, const char *wanted, bool optional)
{
    bool container = peek(reader) == '[' || peek(reader) == '{';
    if (container)
        return error_set(reader->error, ERROR_INVALID, "must be %s, not %s", wanted,
                         peek(reader) == '[' ? "a list" : "an object");
    json_t *json = json_reader_value(reader);
    bool good = json && ((optional && json_is_null(json)) ||
                         json_value_refuse(json, reader->error, "%s", wanted));
    json_decref(json);
    return good;
}

static json_t *read_key(struct json_reader *reader)
{
    if (peek(reader) != '"') {
        fail_expecting(reader, "expected a key in double quotes");
        return NULL;
    }
    json_t *key = json_reader_value(reader);
    if (!key || consume(reader, ':'))
        return key;
    fail_expecting(reader, "expected ':'");
    json_decref(key);
    return NULL;
}

bool json_reader_object(struct json_reader *reader,
                        bool (*member)(struct json_reader *reader, const char *key, void *context),
                        void *context)
{
    if (!consume(reader, '{'))
        return read_other(reader, "an object", false);
    if (consume(reader, '}'))
        return true;
    struct tree seen = {0};
    bool good = true;
    do {
        json_t *json = read_key(reader);
        const char *key = json_string_value(json);
        if (!key)
            good = false;
        else if (tree_has(&seen, key))
            good = error_set(reader->error, ERROR_INVALID, "this key is given twice") ||
                   error_in_key(reader->error, key);
        else
            good = member(reader, key, context) || error_in_key(reader->error, key);
        if (good)
            tree_put(&seen, key, NULL);
        json_decref(json);
    } while (good && consume(reader, ','));
    tree_clear(&seen);
    return good && (consume(reader, '}') || fail_expecting(reader, "expected ',' or '}'"));
}

bool json_reader_array(struct json_reader *reader,
                       bool (*element)(const json_t *json, void *context, struct error *error),
                       void *context)
{
    if (!consume(reader, '['))
        return read_other(reader, "a list", true);
    if (consume(reader, ']'))
        return true;
    size_t index = 0;
    do {
        json_t *json = json_reader_value(reader);
        bool good = json && (!element || element(json, context, reader->error));
        json_decref(json);
        if (!good)
            return error_in_index(reader->error, index);
        index++;
    } while (consume(reader, ','));
    return consume(reader, ']') || fail_expecting(reader, "expected ',' or ']'");
}

static bool skip_value(struct json_reader *reader)
{
    if (peek(reader) == '[')
        return json_reader_array(reader, NULL, NULL);
    json_t *json = json_reader_value(reader);
    bool good = json != NULL;
    json_decref(json);
    return good;
}

static bool skip_member(struct json_reader *reader, const char *key, void *context)
{
    (void)key;
    (void)context;
    return skip_value(reader);
}

static bool check_end(struct json_reader *reader)
{
    return peek(reader) == END_OF_TEXT || fail_expecting(reader, "more text follows the document");
}

/* If the text has a syntax error further on, reports that in place of the broken rule. */
static void prefer_syntax_error(struct text text, struct error *error)
{
    struct error other = {0};
    struct json_reader reader = {.text = text, .error = &other};
    if (peek(&reader) == '{' ? json_reader_object(&reader, skip_member, NULL) : skip_value(&reader))
        check_end(&reader);
    if (other.kind == ERROR_SYNTAX)
        *error = other;
}

static bool read_text(struct text text, bool (*read)(struct json_reader *reader, void *context),
                      void *context, struct error *error)
{
    struct json_reader reader = {.text = text, .error = error};
    if (peek(&reader) == END_OF_TEXT)
        return error_set(error, ERROR_SYNTAX, "not JSON: the input is empty");
    if (read(&reader, context))
        return check_end(&reader);
    if (error->kind == ERROR_INVALID)
        prefer_syntax_error(reader.text, error);
    return false;
}

bool json_reader_run(const char *bytes, size_t length,
                     bool (*read)(struct json_reader *reader, void *context), void *context,
                     struct error *error)
{
    struct decoded decoded;
    bool good =
        decode_text((struct text){bytes, length}, SIZE_MAX, DECODE_UNCHECKED, &decoded, error) &&
        read_text(decoded.text, read, context, error);
    buffer_free(&decoded.storage);
    return good;
}

static bool load_value(struct json_reader *reader, void *context)
{
    json_t **json = context;
    *json = json_reader_value(reader);
    return *json != NULL;
}

json_t *json_reader_load(const char *bytes, size_t length, struct error *error)
{
    json_t *json = NULL;
    if (json_reader_run(bytes, length, load_value, &json, error))
        return json;
    json_decref(json);
    return NULL;
}
