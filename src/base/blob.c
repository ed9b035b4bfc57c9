/* Reference-counted byte strings. */
#include "base/blob.h"

#include "base/memory.h"

static void free_data(void *blob)
{
    free(((struct blob *)blob)->data);
}

struct blob *blob_adopt(char *data, size_t size)
{
    struct blob *blob = refcount_create(sizeof *blob, free_data);
    blob->data = data;
    blob->size = size;
    return blob;
}

struct blob *blob_copy(const void *data, size_t size)
{
    return blob_adopt(memory_copy(data, size, 1), size);
}

struct blob *blob_retain(struct blob *blob)
{
    return refcount_retain(blob);
}

void blob_release(struct blob *blob)
{
    refcount_release(blob);
}
