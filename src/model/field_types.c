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

static bool read_flag(const struct field_input *input, void *slot)
{
    return json_value_flag(input->json, slot, input->error);
}

static void write_flag(const void *slot, struct buffer *out)
{
    json_write_raw(out, *(const bool *)slot ? "true" : "false");
}

const struct field_type field_id = FIELD_TEXT_TYPE(read_id);
const struct field_type field_flag = {sizeof(bool), FIELD_PLAIN, read_flag, write_flag, NULL};
