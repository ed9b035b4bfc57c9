/* What model/files.h and model/file_packing.h work on. Any thread. */
#ifndef GGAP_MODEL_FILE_SET_H
#define GGAP_MODEL_FILE_SET_H

#include "model/field_types.h"
#include "json/value.h"

struct files {
    int64_t count;        /* at least 1 */
    const char *template; /* NULL for a list */
    int64_t first;        /* the template's first number */
    int64_t sized;        /* how many of the files have a known size... */
    int64_t known_bytes;  /* ...and their sum */
    uint64_t fingerprint; /* of everything */
    uint64_t identity;    /* of everything but the URLs */

    const unsigned char *packed; /* a list's entries; private */
    size_t packed_size;
};

/* At one of the files. It is large, so keep it off recursive paths. */
struct files_cursor {
    int64_t index; /* from 0 */
    int64_t size;  /* 0 if unknown */
    struct byte_range range;
    char sha256[FIELD_DIGEST_LENGTH + 1]; /* empty if unknown */
    char url[JSON_VALUE_LONGEST_URL + 1];

    const struct files *files;
    size_t position, url_length;
};

#endif
