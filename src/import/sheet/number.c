/* Tells decimal marks from thousands separators, and rewrites numbers in plain form. */
#include "import/sheet/number.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "base/units.h"
#include "import/sheet/csv.h"

#define MAX_GROUPS 12
#define DIGITS "0123456789"
#define MINUS "\u2212"
#define APOSTROPHE "\u2019"

/* Runs of digits, and the mark before each: '.', ',' or, ' ' for a space or an apostrophe. */
struct numeral {
    bool negative;
    struct {
        char mark;
        const char *digits;
        size_t length;
    } groups[MAX_GROUPS];
    size_t count;
    const char *exponent, *end;
};

static size_t mark_length(const char *text)
{
    if (*text == '.' || *text == ',' || *text == '\'')
        return 1;
    return strncmp(text, APOSTROPHE, 3) == 0 ? 3 : csv_space_length(text);
}

static bool scan(const char *text, struct numeral *numeral)
{
    size_t sign = strncmp(text, MINUS, 3) == 0 ? 3 : *text == '-';
    *numeral = (struct numeral){.negative = sign > 0};
    text += sign ? sign : *text == '+';
    for (char mark = 0; numeral->count < MAX_GROUPS;) {
        size_t length = strspn(text, DIGITS);
        numeral->groups[numeral->count].mark = mark;
        numeral->groups[numeral->count].digits = text;
        numeral->groups[numeral->count++].length = length;
        text += length;
        size_t step = mark_length(text);
        if (!step || !isdigit((unsigned char)text[step]))
            break;
        mark = (char)(*text == '.' || *text == ',' ? *text : ' ');
        text += step;
    }
    numeral->exponent = text;
    if (*text == 'e' || *text == 'E') {
        const char *digits = text + 1 + (text[1] == '+' || text[1] == '-');
        if (isdigit((unsigned char)*digits))
            text = digits + strspn(digits, DIGITS);
    }
    numeral->end = text;
    return numeral->count > 1 || numeral->groups[0].length;
}

/* Whether the first groups are thousands, or the Indian 12,34,567. */
static bool is_grouped(const struct numeral *numeral, size_t count)
{
    size_t first = numeral->groups[0].length;
    if (count > 1 && (!first || first > 3 || *numeral->groups[0].digits == '0'))
        return false;
    for (size_t i = 1; i < count; i++) {
        size_t length = numeral->groups[i].length;
        char mark = numeral->groups[i].mark;
        bool indian = length == 2 && mark == ',' && i + 1 < count;
        if (mark != numeral->groups[1].mark || (length != 3 && !indian))
            return false;
    }
    return true;
}

static bool may_be_whole(const struct numeral *numeral)
{
    return is_grouped(numeral, numeral->count) &&
           (numeral->count == 1 || numeral->exponent == numeral->end);
}

static bool may_have_fraction(const struct numeral *numeral)
{
    size_t last = numeral->count - 1;
    char mark = numeral->groups[last].mark;
    return last && mark != ' ' && mark != numeral->groups[last - 1].mark &&
           is_grouped(numeral, last);
}

static unsigned last_mark(const struct numeral *numeral)
{
    char mark = numeral->groups[numeral->count - 1].mark;
    if (mark == '.')
        return SHEET_DECIMAL_POINT;
    return mark == ',' ? SHEET_DECIMAL_COMMA : SHEET_DECIMAL_UNKNOWN;
}

unsigned sheet_number_evidence(const char *cell)
{
    struct numeral numeral;
    if (!scan(cell, &numeral) || !last_mark(&numeral) ||
        may_be_whole(&numeral) == may_have_fraction(&numeral))
        return SHEET_DECIMAL_UNKNOWN;
    unsigned both = SHEET_DECIMAL_POINT | SHEET_DECIMAL_COMMA;
    return may_be_whole(&numeral) ? both ^ last_mark(&numeral) : last_mark(&numeral);
}

const char *sheet_number_read(const char *cell, unsigned evidence, struct buffer *plain,
                              const char **unit)
{
    struct numeral numeral;
    if (!scan(cell, &numeral))
        return "must be a number";
    bool fraction = may_have_fraction(&numeral);
    if (!fraction && !may_be_whole(&numeral))
        return "is not one number: separators of thousands need three digits after them";
    if (fraction && may_be_whole(&numeral)) {
        if (evidence != SHEET_DECIMAL_POINT && evidence != SHEET_DECIMAL_COMMA)
            return "is ambiguous, as its mark may start decimals or separate thousands: give "
                   "--decimal point or --decimal comma";
        fraction = evidence == last_mark(&numeral);
    }
    if (numeral.negative)
        buffer_add_char(plain, '-');
    for (size_t i = 0; i < numeral.count; i++) {
        if (fraction && i + 1 == numeral.count)
            buffer_add_char(plain, '.');
        buffer_add(plain, numeral.groups[i].digits, numeral.groups[i].length);
    }
    buffer_add(plain, numeral.exponent, (size_t)(numeral.end - numeral.exponent));
    for (*unit = numeral.end; csv_space_length(*unit);)
        *unit += csv_space_length(*unit);
    return NULL;
}

const char *sheet_number_read_value(const char *cell, unsigned evidence, double *number,
                                    const char **unit)
{
    struct buffer plain = {0};
    const char *fault = sheet_number_read(cell, evidence, &plain, unit);
    if (!fault)
        fault = units_parse_signed(plain.data, number);
    buffer_free(&plain);
    return fault;
}

const char *sheet_number_read_small(const char *cell, double *number, const char **unit)
{
    return sheet_number_read_value(
        cell, strchr(cell, ',') ? SHEET_DECIMAL_COMMA : SHEET_DECIMAL_POINT, number, unit);
}
