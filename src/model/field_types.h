/* The field types, and parts of them, that several schemas share. Any thread. */
#ifndef GGAP_MODEL_FIELD_TYPES_H
#define GGAP_MODEL_FIELD_TYPES_H

#include "model/byte_range.h"
#include "model/schema.h"

#define FIELD_DIGEST_LENGTH 64

extern const struct field_type field_id;          /* const char * */
extern const struct field_type field_url;         /* const char * */
extern const struct field_type field_url_or_path; /* const char * */
extern const struct field_type field_flag;        /* bool */
extern const struct field_type field_size;        /* int64_t, at least 1 */
extern const struct field_type field_range;       /* struct byte_range */
extern const struct field_type field_digest;      /* const char *, in lower case */

/* Refuses, at "range", a known range that does not span `size` bytes. */
bool field_check_range(const struct byte_range *range, int64_t size, struct error *error);

/* A FIELD_TEXT type, given its `read`. */
#define FIELD_TEXT_TYPE(read)                                                \
    {                                                                        \
        sizeof(char *), FIELD_TEXT, read, field_write_text, field_equal_text \
    }

/* Copies the text to where the object keeps its parts. Returns true. */
bool field_keep_text(const struct field_input *input, const char *text, void *slot);
void field_write_text(const void *slot, struct buffer *out);
bool field_equal_text(const void *left, const void *right);

void field_write_int64(const void *slot, struct buffer *out);
void field_write_double(const void *slot, struct buffer *out);

#endif
