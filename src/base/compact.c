/* Unsigned LEB128, and OpenSSL's base64 a block at a time. */
#include "base/compact.h"

#include <openssl/evp.h>
#include <string.h>

#define BLOCK_BYTES 3072
#define BLOCK_LETTERS 4096

void compact_add_number(struct buffer *out, uint64_t number)
{
    unsigned char bytes[10];
    size_t size = 0;
    for (; number >= 0x80; number >>= 7)
        bytes[size++] = (unsigned char)(number | 0x80);
    bytes[size++] = (unsigned char)number;
    buffer_add(out, bytes, size);
}

void compact_encode(const void *bytes, size_t size, struct buffer *out)
{
    unsigned char letters[BLOCK_LETTERS + 1];
    for (size_t done = 0; done < size; done += BLOCK_BYTES) {
        int taken = size - done < BLOCK_BYTES ? (int)(size - done) : BLOCK_BYTES;
        int length = EVP_EncodeBlock(letters, (const unsigned char *)bytes + done, taken);
        buffer_add(out, letters, (size_t)length);
    }
}

bool compact_decode(const char *base64, struct buffer *out)
{
    unsigned char bytes[BLOCK_BYTES];
    for (size_t length = 0; (length = strnlen(base64, BLOCK_LETTERS)) > 0; base64 += length) {
        int size =
            length % 4 ? -1 : EVP_DecodeBlock(bytes, (const unsigned char *)base64, (int)length);
        if (size < 3)
            return false;
        size -= (base64[length - 1] == '=') + (base64[length - 2] == '=');
        buffer_add(out, bytes, (size_t)size);
    }
    return true;
}
