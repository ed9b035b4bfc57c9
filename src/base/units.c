/*
 * Parses and formats sizes, durations and numbers. Sizes are multiplied out in decimal digits: a
 * double would turn "4.1 GB" into 4099999999.99.
 */
#include "base/units.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"

#define MAX_DIGITS 80
#define MAX_FACTOR_DIGITS 16
#define MAX_EXPONENT 9999

/* A number and its unit, as written. Its value is digits * 10^exponent. */
struct quantity {
    uint8_t digits[MAX_DIGITS + MAX_FACTOR_DIGITS]; /* least significant first */
    int digit_count, exponent;
    const char *number, *unit;
    size_t unit_length;
};

struct unit {
    const char *name;
    uint64_t factor;
};

static const struct unit size_units[] = {
    {"", 1},
    {"B", 1},
    {"byte", 1},
    {"bytes", 1},
    {"kB", 1000},
    {"MB", 1000000},
    {"GB", 1000000000},
    {"TB", 1000000000000},
    {"PB", 1000000000000000},
    {"KiB", UINT64_C(1) << 10},
    {"MiB", UINT64_C(1) << 20},
    {"GiB", UINT64_C(1) << 30},
    {"TiB", UINT64_C(1) << 40},
    {"PiB", UINT64_C(1) << 50},
};

/* In microseconds. */
static const struct unit duration_units[] = {
    {"", 1000000},   {"us", 1},         {"ms", 1000},      {"s", 1000000},     {"sec", 1000000},
    {"m", 60000000}, {"min", 60000000}, {"h", 3600000000}, {"d", 86400000000},
};

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* No-break spaces come with text pasted from spreadsheets. */
static const char *skip_spaces(const char *text)
{
    for (;;) {
        if (isspace((unsigned char)*text))
            text++;
        else if (strncmp(text, "\xc2\xa0", 2) == 0)
            text += 2;
        else
            return text;
    }
}

static const char *scan_exponent(const char *text, int *exponent)
{
    if (*text != 'e' && *text != 'E')
        return text;
    const char *next = text + 1 + (text[1] == '+' || text[1] == '-');
    if (!is_digit(*next))
        return text;
    int value = 0;
    for (; is_digit(*next); next++)
        value = value > MAX_EXPONENT ? value : value * 10 + (*next - '0');
    *exponent += text[1] == '-' ? -value : value;
    return next;
}

static const char *scan_quantity(const char *text, struct quantity *quantity)
{
    text = skip_spaces(text);
    *quantity = (struct quantity){.number = text};
    if (!*text)
        return "must not be empty";
    if (*text == '-')
        return "must not be negative";
    bool fraction = false;
    for (text += *text == '+'; is_digit(*text) || (*text == '.' && !fraction); text++) {
        if (*text == '.') {
            fraction = true;
            continue;
        }
        if (quantity->digit_count == MAX_DIGITS)
            return "has too many digits";
        memmove(quantity->digits + 1, quantity->digits, (size_t)quantity->digit_count++);
        quantity->digits[0] = (uint8_t)(*text - '0');
        quantity->exponent -= fraction;
    }
    if (quantity->digit_count == 0)
        return "must start with a number";
    if (*text == ',')
        return "has a comma, which is ambiguous: use a decimal point and no thousands separator";
    quantity->unit = skip_spaces(scan_exponent(text, &quantity->exponent));
    if (is_digit(*quantity->unit) || *quantity->unit == '.' || *quantity->unit == '_')
        return "must be one number, without thousands separators";
    for (text = quantity->unit; *skip_spaces(text); text++)
        quantity->unit_length++;
    return NULL;
}

static const struct unit *find_unit(const struct quantity *quantity, const struct unit *units,
                                    size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strlen(units[i].name) == quantity->unit_length &&
            strncasecmp(units[i].name, quantity->unit, quantity->unit_length) == 0)
            return &units[i];
    return NULL;
}

static void multiply(struct quantity *quantity, uint64_t factor)
{
    uint64_t carry = 0;
    int count = 0;
    for (; count < quantity->digit_count || carry; count++) {
        carry += quantity->digits[count] * factor;
        quantity->digits[count] = (uint8_t)(carry % 10);
        carry /= 10;
    }
    quantity->digit_count = count;
}

static const char *convert_to_bytes(const struct quantity *quantity, int64_t *bytes)
{
    int64_t value = 0;
    for (int place = quantity->digit_count - 1; place >= 0 || place >= -quantity->exponent;
         place--) {
        int digit = place >= 0 ? quantity->digits[place] : 0;
        if (place >= -quantity->exponent)
            value = value * 10 + digit;
        else if (digit)
            return "must come to a whole number of bytes";
        if (value > UNITS_MAX_SIZE)
            return "must be at most 2^53 bytes (8 PiB)";
    }
    *bytes = value;
    return NULL;
}

/* "64.000" is 64 in English and 64000 in German, and nobody counts bytes to three places. */
static bool may_be_grouped(const struct quantity *quantity)
{
    return !quantity->unit_length && quantity->exponent == -3 && quantity->digit_count <= 6 &&
           *quantity->number != '0' && !strpbrk(quantity->number, "eE");
}

const char *units_parse_size(const char *text, int64_t *bytes)
{
    struct quantity quantity;
    const char *fault = scan_quantity(text, &quantity);
    if (fault)
        return fault;
    const struct unit *unit = find_unit(&quantity, size_units, ARRAY_LENGTH(size_units));
    if (!unit && quantity.unit_length == 1 && strchr("kKmMgGtTpP", *quantity.unit))
        return "has an ambiguous unit: write GB for powers of 1000, or GiB for powers of 1024";
    if (!unit)
        return "has an unknown unit: use B, kB, MB, GB, TB, PB, KiB, MiB, GiB, TiB or PiB";
    if (quantity.unit_length > 1 && isupper((unsigned char)quantity.unit[0]) &&
        quantity.unit[quantity.unit_length - 1] == 'b')
        return "has a unit that may mean bits: write bytes with a capital B, as in GB";
    if (may_be_grouped(&quantity))
        return "has a point that may separate thousands: write the digits alone, or add a unit";
    multiply(&quantity, unit->factor);
    return convert_to_bytes(&quantity, bytes);
}

static const char *convert_to_double(const struct quantity *quantity, double scale, double *result)
{
    double value = strtod(quantity->number, NULL) * scale;
    if (!isfinite(value))
        return "is too large";
    *result = value;
    return NULL;
}

const char *units_parse_duration(const char *text, double *seconds)
{
    struct quantity quantity;
    const char *fault = scan_quantity(text, &quantity);
    if (fault)
        return fault;
    const struct unit *unit = find_unit(&quantity, duration_units, ARRAY_LENGTH(duration_units));
    if (!unit)
        return "has an unknown unit: use one of us, ms, s, m, h or d";
    return convert_to_double(&quantity, (double)unit->factor / 1e6, seconds);
}

const char *units_parse_number(const char *text, double *number)
{
    struct quantity quantity;
    const char *fault = scan_quantity(text, &quantity);
    if (fault)
        return fault;
    if (quantity.unit_length)
        return "must be a plain number, without a unit";
    return convert_to_double(&quantity, 1, number);
}

const char *units_parse_signed(const char *text, double *number)
{
    text = skip_spaces(text);
    bool negative = text[0] == '-' && (is_digit(text[1]) || text[1] == '.');
    const char *fault = units_parse_number(text + negative, number);
    if (!fault && negative)
        *number = -*number;
    return fault;
}

int64_t units_read_digits(const char *text, size_t most_digits)
{
    size_t digits = strspn(text, "0123456789");
    return digits && !text[digits] && digits <= most_digits ? strtoll(text, NULL, 10) : -1;
}

struct units_text units_format_size(int64_t bytes)
{
    static const char *const names[] = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
    double value = (double)bytes;
    size_t unit = 0;
    for (; fabs(value) >= 999.5; unit++)
        value /= 1000;
    struct units_text result;
    (void)snprintf(result.text, sizeof result.text, "%.3g %s", value, names[unit]);
    return result;
}
