/* Reads webhook secrets, and signs pushes with HMAC-SHA256. */
#include "delivery/signature.h"

#include <inttypes.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <string.h>

#include "base/decode.h"
#include "base/memory.h"

#define PREFIX "whsec_"
#define BASE64_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
#define BLANKS " \t\r"
#define MOST_KEYS 8
#define LONGEST_SECRET 1024
#define LARGEST_FILE 1000000

struct key {
    unsigned char bytes[LONGEST_SECRET];
    size_t size;
};

struct signature_keys {
    struct refcount refcount;
    struct key keys[MOST_KEYS];
    size_t count;
};

static void finish_keys(void *object)
{
    struct signature_keys *keys = object;
    OPENSSL_cleanse(keys->keys, sizeof keys->keys);
}

/* Padding may be left out. */
static bool decode_base64(const char *text, struct key *key)
{
    size_t digits = strspn(text, BASE64_DIGITS);
    size_t padded = (digits + 3) / 4 * 4;
    size_t padding = strspn(text + digits, "=");
    if (!digits || digits % 4 == 1 || text[digits + padding] || digits + padding > padded)
        return false;
    unsigned char block[LONGEST_SECRET];
    memset(block, '=', padded);
    memcpy(block, text, digits);
    key->size = digits * 3 / 4;
    bool decoded = EVP_DecodeBlock(key->bytes, block, (int)padded) > 0;
    OPENSSL_cleanse(block, sizeof block);
    return decoded;
}

/* Returns NULL, or what is wrong. */
static const char *add_key(struct signature_keys *keys, char *line)
{
    line += strspn(line, BLANKS);
    size_t length = strlen(line);
    while (length && strchr(BLANKS, line[length - 1]))
        line[--length] = '\0';
    if (!length)
        return NULL;
    if (length > LONGEST_SECRET)
        return "a secret has 1024 bytes at most";
    if (keys->count == MOST_KEYS)
        return "there may be 8 secrets at most";
    struct key *key = &keys->keys[keys->count++];
    if (strncmp(line, PREFIX, strlen(PREFIX)) == 0)
        return decode_base64(line + strlen(PREFIX), key) ? NULL
                                                         : PREFIX " must be followed by base64";
    memcpy(key->bytes, line, length);
    key->size = length;
    return NULL;
}

static char *add_keys(struct signature_keys *keys, struct buffer *file)
{
    if (memchr(file->data, '\0', file->length))
        return memory_copy_text("must be UTF-8 text; give a binary key as " PREFIX " and base64");
    char *rest = file->data;
    for (size_t number = 1; rest; number++) {
        const char *fault = add_key(keys, strsep(&rest, "\n"));
        if (fault)
            return memory_format("line %zu: %s", number, fault);
    }
    return keys->count ? NULL : memory_copy_text("holds no secret");
}

char *signature_read_keys(const char *path, const struct signature_keys **keys)
{
    struct signature_keys *read = refcount_create(sizeof *read, finish_keys);
    struct buffer file = {0};
    struct error error;
    char *fault = decode_file(path, LARGEST_FILE, DECODE_UNCHECKED, &file, &error)
                      ? add_keys(read, &file)
                      : memory_format("is of no use: %s", error.detail);
    if (file.data)
        OPENSSL_cleanse(file.data, file.length);
    buffer_free(&file);
    if (fault)
        refcount_release(read);
    else
        *keys = read;
    return fault;
}

/*
 * Random, not derived from the plan's version: versions start again with a new store, and receivers
 * drop an id that they have seen.
 */
struct signature_id signature_random_id(void)
{
    uint64_t bits[2];
    if (RAND_bytes((unsigned char *)bits, sizeof bits) != 1)
        abort();
    struct signature_id id;
    snprintf(id.text, sizeof id.text, "msg_%016" PRIx64 "%016" PRIx64, bits[0], bits[1]);
    return id;
}

static void add_signature(EVP_MAC_CTX *context, const struct key *key, const char *head,
                          const struct blob *body, struct buffer *out)
{
    char name[] = "SHA256";
    const OSSL_PARAM parameters[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, name, 0),
        OSSL_PARAM_construct_end(),
    };
    unsigned char digest[SHA256_DIGEST_LENGTH];
    size_t size = 0;
    if (!context || !EVP_MAC_init(context, key->bytes, key->size, parameters) ||
        !EVP_MAC_update(context, (const unsigned char *)head, strlen(head)) ||
        !EVP_MAC_update(context, (const unsigned char *)body->data, body->size) ||
        !EVP_MAC_final(context, digest, &size, sizeof digest))
        abort(); /* out of memory */
    unsigned char encoded[2 * SHA256_DIGEST_LENGTH];
    EVP_EncodeBlock(encoded, digest, (int)size);
    buffer_add_format(out, "%sv1,%s", out->length ? " " : "", (const char *)encoded);
}

char *signature_sign(const struct signature_keys *keys, const char *id, int64_t timestamp,
                     const struct blob *body)
{
    EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);
    EVP_MAC_CTX *context = hmac ? EVP_MAC_CTX_new(hmac) : NULL;
    char *head = memory_format("%s.%" PRId64 ".", id, timestamp);
    struct buffer out = {0};
    for (size_t i = 0; i < keys->count; i++)
        add_signature(context, &keys->keys[i], head, body, &out);
    free(head);
    EVP_MAC_CTX_free(context);
    EVP_MAC_free(hmac);
    return buffer_take(&out);
}
