/* Encodes a PostgreSQL text[] parameter. */
#include "store/text_array.h"

#include <arpa/inet.h>
#include <assert.h>
#include <string.h>

#define TEXT_TYPE 25

struct header {
    uint32_t dimensions, flags, type, count, first_index;
};

static void reserve_header(struct text_array *array)
{
    if (array->bytes.length == 0)
        buffer_add(&array->bytes, &(struct header){0}, sizeof(struct header));
}

void text_array_add(struct text_array *array, const char *text, size_t size)
{
    assert(size < UINT32_MAX);
    reserve_header(array);
    uint32_t length = htonl(text ? (uint32_t)size : UINT32_MAX);
    buffer_add(&array->bytes, &length, sizeof length);
    if (text)
        buffer_add(&array->bytes, text, size);
    array->count++;
}

struct session_parameter text_array_parameter(struct text_array *array)
{
    reserve_header(array);
    struct header header = {htonl(1), 0, htonl(TEXT_TYPE), htonl(array->count), htonl(1)};
    memcpy(array->bytes.data, &header, sizeof header);
    return (struct session_parameter){array->bytes.data, array->bytes.length};
}

void text_array_clear(struct text_array *array)
{
    buffer_free(&array->bytes);
    *array = (struct text_array){0};
}
