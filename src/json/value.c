/* Converts single JSON values, and describes the ones that it refuses. */
#include "json/value.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "base/units.h"
#include "base/url.h"
#include "json/write.h"

#define MAX_SHOWN 60

static void describe(const json_t *json, struct buffer *out)
{
    if (json_is_string(json) && json_string_length(json) > MAX_SHOWN)
        buffer_add_format(out, "text of %zu bytes", json_string_length(json));
    else if (json_is_string(json))
        json_write_text(out, json_string_value(json));
    else if (json_is_integer(json))
        json_write_integer(out, json_integer_value(json));
    else if (json_is_real(json))
        json_write_number(out, json_real_value(json));
    else if (json_is_array(json))
        buffer_add_format(out, "a list of %zu", json_array_size(json));
    else if (json_is_boolean(json))
        buffer_add_text(out, json_is_true(json) ? "true" : "false");
    else if (json)
        buffer_add_text(out, json_is_object(json) ? "an object" : "null");
    else
        buffer_add_text(out, "left out");
}

/* PowerShell's ConvertTo-Json writes objects nested deeper than -Depth as such texts. */
static const char *advise(const json_t *json)
{
    const char *text = json_is_string(json) ? json_string_value(json) : "";
    bool flattened = strncmp(text, "@{", 2) == 0 || strncmp(text, "System.Collections.", 19) == 0 ||
                     strncmp(text, "System.Object[]", 15) == 0;
    return flattened ? "; give PowerShell's ConvertTo-Json the option -Depth 10" : "";
}

bool json_value_refuse(const json_t *json, struct error *error, const char *allowed, ...)
{
    char wanted[300];
    va_list arguments;
    va_start(arguments, allowed);
    vsnprintf(wanted, sizeof wanted, allowed, arguments);
    va_end(arguments);
    struct buffer given = {0};
    describe(json, &given);
    error_set(error, ERROR_INVALID, "must be %s, not %s%s", wanted, given.data, advise(json));
    buffer_free(&given);
    return false;
}

static bool is_whole_real(double real, int64_t *value)
{
    if (real != floor(real) || fabs(real) > 0x1p53)
        return false;
    *value = (int64_t)real;
    return true;
}

bool json_value_is_whole(const json_t *json, int64_t *value)
{
    if (json_is_integer(json)) {
        *value = json_integer_value(json);
        return true;
    }
    return json_is_real(json) && is_whole_real(json_real_value(json), value);
}

static bool parse_quoted(const char *text, double *number, struct error *error)
{
    const char *cause = units_parse_signed(text, number);
    return !cause ||
           error_set(error, ERROR_INVALID, "the value \"%.*s\" %s", MAX_SHOWN, text, cause);
}

bool json_value_number(const json_t *json, double least, double most, double *value,
                       struct error *error)
{
    double number = json_number_value(json);
    const char *text = json_string_value(json);
    if (text && !parse_quoted(text, &number, error))
        return false;
    if ((!text && !json_is_number(json)) || number < least || number > most)
        return json_value_refuse(json, error, "a number from %g to %g", least, most);
    *value = number == 0 ? 0 : number; /* -0 too, so that equal values have equal bits */
    return true;
}

/* Digits are read exactly: senders quote 64-bit counters because a double would round them. */
static bool is_quoted_whole(const char *text, double number, int64_t *value)
{
    if (strpbrk(text, ".eE"))
        return is_whole_real(number, value);
    errno = 0;
    *value = strtoll(text + strcspn(text, "-0123456789"), NULL, 10);
    return errno == 0;
}

bool json_value_whole(const json_t *json, int64_t least, int64_t most, int64_t *value,
                      struct error *error)
{
    double number = 0;
    const char *text = json_string_value(json);
    if (text && !parse_quoted(text, &number, error))
        return false;
    bool whole = text ? is_quoted_whole(text, number, value) : json_value_is_whole(json, value);
    return (whole && *value >= least && *value <= most) ||
           json_value_refuse(json, error, "a whole number from %" PRId64 " to %" PRId64, least,
                             most);
}

bool json_value_flag(const json_t *json, bool *value, struct error *error)
{
    const char *text = json_is_string(json) ? json_string_value(json) : "";
    *value = json_is_true(json) || strcasecmp(text, "true") == 0;
    return *value || json_is_false(json) || strcasecmp(text, "false") == 0 ||
           json_value_refuse(json, error, "true or false");
}

bool json_value_size(const json_t *json, int64_t least, int64_t *bytes, struct error *error)
{
    const char *text = json_string_value(json);
    const char *cause = text ? units_parse_size(text, bytes) : NULL;
    if (cause)
        return error_set(error, ERROR_INVALID, "the size \"%.*s\" %s", MAX_SHOWN, text, cause);
    if ((text || json_value_is_whole(json, bytes)) && *bytes >= least && *bytes <= UNITS_MAX_SIZE)
        return true;
    return json_value_refuse(
        json, error, "a whole number of bytes from %" PRId64 " to 2^53, or text such as \"4 GB\"",
        least);
}

static bool has_control(const char *text)
{
    for (; *text; text++)
        if (text_is_control(text))
            return true;
    return false;
}

bool json_value_url(const json_t *json, bool relative, struct error *error)
{
    const char *text = json_string_value(json);
    if (text && (strlen(text) > JSON_VALUE_LONGEST_URL || has_control(text)))
        return json_value_refuse(json, error,
                                 "a URL of at most %d bytes without control characters",
                                 JSON_VALUE_LONGEST_URL);
    const char *or_path = relative ? ", or a path" : "";
    if (!text || !*text)
        return json_value_refuse(json, error, "an http:// or https:// URL%s", or_path);
    const char *cause = relative ? url_check_reference(text) : url_check(text);
    if (!cause)
        return true;
    struct buffer given = {0};
    describe(json, &given);
    error_set(error, ERROR_INVALID, "must be an http:// or https:// URL%s, not %s: %s", or_path,
              given.data, cause);
    buffer_free(&given);
    return false;
}
