/* Readers and writers for the kinds of field that nodes, contents and items share. */
#include "model/field_types.h"

#include <string.h>

#include "base/memory.h"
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

const struct field_type field_id = FIELD_TEXT_TYPE(read_id);
const struct field_type field_url = FIELD_TEXT_TYPE(read_url);
const struct field_type field_url_or_path = FIELD_TEXT_TYPE(read_url_or_path);
const struct field_type field_flag = {sizeof(bool), FIELD_PLAIN, read_flag, write_flag, NULL};
