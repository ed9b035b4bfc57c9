#include "base/blob.h"

#include "base/memory.h"

struct blob *blob_adopt(char *data, size_t size)
{
    struct blob *blob = memory_allocate(1, sizeof *blob);
    blob->data = data;
    blob->size = size;
    atomic_init(&blob->owners, 1);
    return blob;
}

struct blob *blob_copy(const void *data, size_t size)
{
    return blob_adopt(memory_copy(data, size, 1), size);
}

struct blob *blob_retain(struct blob *blob)
{
    if (blob)
        atomic_fetch_add(&blob->owners, 1);
    return blob;
}

void blob_release(struct blob *blob)
{
    if (!blob || atomic_fetch_sub(&blob->owners, 1) > 1)
        return;
    free(blob->data);
    free(blob);
}
