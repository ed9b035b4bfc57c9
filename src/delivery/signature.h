/* Symmetric signatures, as Standard Webhooks specifies them. Any thread. */
#ifndef GGAP_DELIVERY_SIGNATURE_H
#define GGAP_DELIVERY_SIGNATURE_H

#include <stdint.h>

#include "base/blob.h"

/* The keys of one secret file. Reference-counted and immutable. */
struct signature_keys;

/*
 * Reads one secret from each line: "whsec_" and base64, or else text that is the key itself.
 * Returns NULL, or a phrase on what is wrong, to be freed. It never quotes a secret.
 */
char *signature_read_keys(const char *path, const struct signature_keys **keys);

/* A value for webhook-id. */
struct signature_id {
    char text[40];
};

struct signature_id signature_random_id(void);

/* The value of webhook-signature, with one signature for each key. The caller frees it. */
char *signature_sign(const struct signature_keys *keys, const char *id, int64_t timestamp,
                     const struct blob *body);

#endif
