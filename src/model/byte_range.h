/* A range of bytes, both ends included, and its text in HTTP. Any thread. */
#ifndef GGAP_MODEL_BYTE_RANGE_H
#define GGAP_MODEL_BYTE_RANGE_H

#include <stdbool.h>
#include <stdint.h>

struct byte_range {
    bool known;
    int64_t first, last;
};

/* "FIRST-LAST", or "FIRST-", whose end is INT64_MAX. Any other text gives an unknown range. */
struct byte_range byte_range_parse(const char *text);
/* The same, for the value of a Range header, or NULL. */
struct byte_range byte_range_parse_header(const char *value);

#endif
