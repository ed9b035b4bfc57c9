/* Reads one range. A list of ranges, and one that counts from the end, stay unknown. */
#include "model/byte_range.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define UNIT "bytes="
#define DIGITS "0123456789"
#define MOST_DIGITS 18

struct byte_range byte_range_parse(const char *text)
{
    size_t first_digits = strspn(text, DIGITS);
    if (!first_digits || first_digits > MOST_DIGITS || text[first_digits] != '-')
        return (struct byte_range){0};
    const char *end = text + first_digits + 1;
    size_t last_digits = strspn(end, DIGITS);
    if (last_digits > MOST_DIGITS || end[last_digits])
        return (struct byte_range){0};
    int64_t first = strtoll(text, NULL, 10),
            last = last_digits ? strtoll(end, NULL, 10) : INT64_MAX;
    return last < first ? (struct byte_range){0} : (struct byte_range){true, first, last};
}

struct byte_range byte_range_parse_header(const char *value)
{
    return value && strncasecmp(value, UNIT, strlen(UNIT)) == 0
               ? byte_range_parse(value + strlen(UNIT))
               : (struct byte_range){0};
}
