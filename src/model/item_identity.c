/* Takes, compares and stores the identity of an item's bytes. */
#include "model/item_identity.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/fingerprint.h"
#include "base/memory.h"
#include "model/file_set.h"
#include "json/write.h"

/* Never 0. */
static uint64_t add_text(uint64_t hash, const char *text)
{
    return fingerprint_spread(fingerprint_add_text(hash, text)) | 1;
}

struct item_identity item_identity_of(const struct item *item)
{
    const struct item_source *source = item_source_of(item);
    uint64_t digests =
        fingerprint_add_number(FINGERPRINT_EMPTY, source->files ? source->files->identity : 0);
    return (struct item_identity){
        .size = source->estimated ? 0 : (uint64_t)item->size,
        .digests = add_text(digests, source->sha256),
        .version = source->version ? add_text(FINGERPRINT_EMPTY, source->version) : 0,
    };
}

static bool agree(uint64_t left, uint64_t right)
{
    return !left || !right || left == right;
}

bool item_identity_matches(const struct item_identity *identity, const struct item *item)
{
    struct item_identity other = item_identity_of(item);
    return identity->digests == other.digests && agree(identity->size, other.size) &&
           agree(identity->version, other.version);
}

void item_identity_save(const struct item_identity *identity, struct buffer *out)
{
    char text[3 * sizeof "0123456789abcdef"];
    snprintf(text, sizeof text, "%" PRIx64 ".%" PRIx64 ".%" PRIx64, identity->size,
             identity->digests, identity->version);
    json_write_text(out, text);
}

bool item_identity_load(const json_t *json, struct item_identity *identity)
{
    uint64_t *parts[] = {&identity->size, &identity->digests, &identity->version};
    const char *text = json_string_value(json);
    for (size_t i = 0; text && i < ARRAY_LENGTH(parts); i++) {
        char *end = NULL;
        *parts[i] = strtoull(text, &end, 16);
        text = end > text && *end == (i + 1 < ARRAY_LENGTH(parts) ? '.' : '\0') ? end + 1 : NULL;
    }
    return text != NULL;
}
