/* Readers and writers for the kinds of field that nodes, contents and items share. */
#include "model/field_types.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "json/value.h"
#include "json/write.h"

bool field_keep_text(const struct field_input *input, const char *text, void *slot)
{
    *(const char **)slot =
        input->arena ? arena_copy_text(input->arena, text) : memory_copy_text(text);
    return true;
}

void field_write_text(const void *slot, struct buffer *out)
{
    json_write_text(out, *(const char *const *)slot);
}

bool field_equal_text(const void *left, const void *right)
{
    const char *first = *(const char *const *)left;
    const char *second = *(const char *const *)right;
    return first && second ? strcmp(first, second) == 0 : first == second;
}

void field_write_int64(const void *slot, struct buffer *out)
{
    json_write_integer(out, *(const int64_t *)slot);
}

void field_write_double(const void *slot, struct buffer *out)
{
    json_write_number(out, *(const double *)slot);
}

static bool read_id(const struct field_input *input, void *slot)
{
    char id[ID_MAX_LENGTH + 1];
    return id_read(input->json, id, input->error) && field_keep_text(input, id, slot);
}

/* A store may hold URLs that a looser check let in, and must still open. */
static bool keep_url(const struct field_input *input, bool relative, void *slot)
{
    const char *text = json_string_value(input->json);
    return ((input->stored && text) || json_value_url(input->json, relative, input->error)) &&
           field_keep_text(input, text, slot);
}

static bool read_url(const struct field_input *input, void *slot)
{
    return keep_url(input, false, slot);
}

static bool read_url_or_path(const struct field_input *input, void *slot)
{
    return keep_url(input, true, slot);
}

static bool read_flag(const struct field_input *input, void *slot)
{
    return json_value_flag(input->json, slot, input->error);
}

static void write_flag(const void *slot, struct buffer *out)
{
    json_write_raw(out, *(const bool *)slot ? "true" : "false");
}

static bool read_size(const struct field_input *input, void *slot)
{
    return json_value_size(input->json, 1, slot, input->error);
}

static bool read_digest(const struct field_input *input, void *slot)
{
    const char *text = json_string_value(input->json);
    if (!text || strspn(text, "0123456789abcdefABCDEF") != FIELD_DIGEST_LENGTH ||
        text[FIELD_DIGEST_LENGTH])
        return json_value_refuse(input->json, input->error, "%d hexadecimal digits",
                                 FIELD_DIGEST_LENGTH);
    char digest[FIELD_DIGEST_LENGTH + 1];
    for (size_t i = 0; i < sizeof digest; i++)
        digest[i] = (char)tolower((unsigned char)text[i]);
    return field_keep_text(input, digest, slot);
}

static bool read_range(const struct field_input *input, void *slot)
{
    struct byte_range *range = slot;
    const json_t *json = input->json;
    if (json_array_size(json) != 2)
        return json_value_refuse(json, input->error, "[first byte, last byte]");
    if (!json_value_whole(json_array_get(json, 0), 0, UNITS_MAX_SIZE, &range->first, input->error))
        return error_in_index(input->error, 0);
    if (!json_value_whole(json_array_get(json, 1), range->first, UNITS_MAX_SIZE, &range->last,
                          input->error))
        return error_in_index(input->error, 1);
    range->known = true;
    return true;
}

static void write_range(const void *slot, struct buffer *out)
{
    const struct byte_range *range = slot;
    json_write_raw(out, "[");
    json_write_integer(out, range->first);
    json_write_integer(out, range->last);
    buffer_add_char(out, ']');
}

static bool equal_ranges(const void *left, const void *right)
{
    const struct byte_range *one = left;
    const struct byte_range *other = right;
    return one->known == other->known && one->first == other->first && one->last == other->last;
}

bool field_check_range(const struct byte_range *range, int64_t size, struct error *error)
{
    if (!range->known || range->last - range->first + 1 == size)
        return true;
    error_set(error, ERROR_INVALID,
              "covers %" PRId64 " bytes, both ends included, but the size is %" PRId64,
              range->last - range->first + 1, size);
    return error_in_key(error, "range");
}

const struct field_type field_digest = FIELD_TEXT_TYPE(read_digest);
const struct field_type field_size = {sizeof(int64_t), FIELD_PLAIN, read_size, field_write_int64,
                                      NULL};
const struct field_type field_range = {sizeof(struct byte_range), FIELD_PLAIN, read_range,
                                       write_range, equal_ranges};
const struct field_type field_id = FIELD_TEXT_TYPE(read_id);
const struct field_type field_url = FIELD_TEXT_TYPE(read_url);
const struct field_type field_url_or_path = FIELD_TEXT_TYPE(read_url_or_path);
const struct field_type field_flag = {sizeof(bool), FIELD_PLAIN, read_flag, write_flag, NULL};
