/*
 * Scans times by hand: strptime() needs the layout in advance, follows the locale, and with
 * mktime() costs more than all the rest of a line.
 */
#include "import/log/log_time.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "import/sheet/csv.h"
#include "import/sheet/number.h"

#define DIGITS "0123456789"
#define DAY 86400
#define QUARTER 900
#define LATEST 253402300799.0 /* the end of the year 9999 */
#define SERIAL_2000 36526
#define SERIAL_2100 73051
#define NOT_A_TIME "is not a time such as 2025-12-21T10:00:00Z, or seconds since 1970"

struct date_part {
    int value;
    int digits; /* 0 for the name of a month */
};

struct civil_time {
    int year, month, day, hour, minute, second;
    double fraction;
};

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

/* Returns how many digits it took. */
static int scan_digits(const char **at, int most, int *value)
{
    int digits = 0;
    for (*value = 0; digits < most && is_digit(**at); digits++)
        *value = *value * 10 + *(*at)++ - '0';
    return digits;
}

static double scan_fraction(const char **at)
{
    if ((**at != '.' && **at != ',') || !is_digit((*at)[1]))
        return 0;
    int value = 0;
    ++*at;
    int digits = scan_digits(at, 9, &value);
    *at += strspn(*at, DIGITS);
    return value / pow(10, digits);
}

static void skip_spaces(const char **at)
{
    for (size_t length; (length = csv_space_length(*at));)
        *at += length;
}

/* The position, from 1, of the word's first three letters in a run of such; or 0. */
static int scan_name(const char **at, const char *names)
{
    for (size_t i = 0; isalpha((unsigned char)**at) && names[i]; i += 3) {
        if (strncasecmp(*at, names + i, 3) != 0)
            continue;
        while (isalpha((unsigned char)**at))
            ++*at;
        return (int)i / 3 + 1;
    }
    return 0;
}

static bool scan_parts(const char **at, struct date_part parts[3], char *separator)
{
    if (scan_name(at, "montuewedthufrisatsun"))
        *at += strspn(*at, ", ");
    if (strspn(*at, DIGITS) >= 8) {
        for (int i = 0; i < 3; i++)
            parts[i].digits = scan_digits(at, i ? 2 : 4, &parts[i].value);
        return true;
    }
    for (int i = 0; i < 3; i++) {
        if (i) {
            *separator = **at;
            *at += strspn(*at, "-/., ");
        }
        parts[i].digits = scan_digits(at, 4, &parts[i].value);
        if (!parts[i].digits)
            parts[i].value = scan_name(at, "janfebmaraprmayjunjulaugsepoctnovdec");
        if (!parts[i].value && !parts[i].digits)
            return false;
    }
    return true;
}

/* For a date that ends with its year. A number above 12 settles it for the rest of the file. */
static enum log_date_order choose_order(struct log_clock *clock, const struct date_part parts[3],
                                        char separator)
{
    enum log_date_order *known = &clock->calendar.order;
    if (!parts[0].digits || !parts[1].digits)
        return parts[0].digits ? LOG_DATE_ORDER_DAY_FIRST : LOG_DATE_ORDER_MONTH_FIRST;
    if (!*known && (parts[0].value > 12) != (parts[1].value > 12))
        *known = parts[0].value > 12 ? LOG_DATE_ORDER_DAY_FIRST : LOG_DATE_ORDER_MONTH_FIRST;
    if (!*known && (separator == '.' || parts[0].value == parts[1].value || parts[0].value > 12))
        return LOG_DATE_ORDER_DAY_FIRST;
    return *known;
}

static const char *scan_date(struct log_clock *clock, const char **at, struct civil_time *civil)
{
    struct date_part parts[3];
    char separator = 0;
    if (!scan_parts(at, parts, &separator) || !parts[2].digits)
        return NOT_A_TIME;
    if (parts[0].digits == 4) {
        *civil = (struct civil_time){parts[0].value, parts[1].value, .day = parts[2].value};
        return NULL;
    }
    if (parts[2].digits % 2)
        return NOT_A_TIME;
    enum log_date_order order = choose_order(clock, parts, separator);
    clock->is_ambiguous = !order;
    if (!order)
        return "may have the day or the month first: give --date-order dmy or --date-order mdy";
    bool day_first = order == LOG_DATE_ORDER_DAY_FIRST;
    int century = parts[2].digits == 4 ? 0 : parts[2].value < 70 ? 2000 : 1900;
    *civil = (struct civil_time){century + parts[2].value, parts[day_first].value,
                                 .day = parts[!day_first].value};
    return NULL;
}

static bool scan_time_of_day(const char **at, struct civil_time *civil)
{
    *at += **at && strchr("Tt:,_", **at);
    skip_spaces(at);
    if (!scan_digits(at, 2, &civil->hour))
        return true;
    *at += **at == ':';
    if (scan_digits(at, 2, &civil->minute) != 2)
        return false;
    *at += **at == ':';
    int digits = scan_digits(at, 2, &civil->second);
    if (digits)
        civil->fraction = scan_fraction(at);
    skip_spaces(at);
    bool is_afternoon = strncasecmp(*at, "pm", 2) == 0;
    if (is_afternoon || strncasecmp(*at, "am", 2) == 0) {
        if (civil->hour > 12)
            return false;
        civil->hour = civil->hour % 12 + 12 * is_afternoon;
        *at += 2;
        skip_spaces(at);
    }
    return digits != 1;
}

static bool scan_offset(const char **at, int *offset)
{
    const char *start = *at;
    if (strncasecmp(*at, "UTC", 3) == 0 || strncasecmp(*at, "GMT", 3) == 0)
        *at += 3;
    else
        *at += **at == 'Z' || **at == 'z';
    *offset = 0;
    if (**at != '+' && **at != '-')
        return *at > start;
    int sign = *(*at)++ == '-' ? -1 : 1, hours = 0, minutes = 0;
    bool has_hours = scan_digits(at, strspn(*at, DIGITS) == 3 ? 1 : 2, &hours);
    *at += **at == ':';
    bool has_half_minutes = scan_digits(at, 2, &minutes) == 1;
    *offset = sign * (hours * 3600 + minutes * 60);
    return has_hours && !has_half_minutes && hours < 24 && minutes < 60;
}

bool log_time_read_offset(const char *text, int *offset)
{
    return scan_offset(&text, offset) && !*text;
}

/* The days from 1970 to the first of a month, which may be the 13th. Years start in March here. */
static int64_t count_days(int year, int month)
{
    int64_t years = year - (month < 3), months = (month + 9) % 12;
    return years * 365 + years / 4 - years / 100 + years / 400 + (153 * months + 2) / 5 - 719468;
}

static bool exists(const struct civil_time *civil)
{
    return civil->month >= 1 && civil->month <= 12 && civil->day >= 1 &&
           civil->day <=
               count_days(civil->year, civil->month + 1) - count_days(civil->year, civil->month) &&
           civil->minute < 60 && civil->second <= 60 &&
           (civil->hour < 24 || (civil->hour == 24 && !civil->minute && !civil->second));
}

static long offset_at(int64_t time)
{
    struct tm parts;
    return localtime_r(&(time_t){time}, &parts) ? parts.tm_gmtoff : 0;
}

static long find_local_offset(struct log_clock *clock, int64_t local)
{
    if (clock->quarter != local / QUARTER + 1) {
        clock->quarter = local / QUARTER + 1;
        long before = offset_at(local - DAY), after = offset_at(local + DAY);
        bool fits_before = offset_at(local - before) == before;
        bool fits_after = offset_at(local - after) == after;
        clock->offsets[0] = fits_before || !fits_after ? before : after;
        clock->offsets[1] = fits_after ? after : before;
    }
    /* The second occurrence has begun once the first would be a long step back. */
    double step_back = clock->last - (double)(local - clock->offsets[0]);
    return clock->offsets[step_back > QUARTER];
}

static const char *read_civil(struct log_clock *clock, const char *at, double *time)
{
    struct civil_time civil;
    const char *fault = scan_date(clock, &at, &civil);
    if (fault)
        return fault;
    if (!scan_time_of_day(&at, &civil))
        return NOT_A_TIME;
    int offset = clock->calendar.offset;
    bool has_offset = *at && *at != ']';
    if (has_offset && !scan_offset(&at, &offset))
        return "has an unknown time zone: write it as an offset, such as +02:00";
    /* After an offset, a zone's name says no more. */
    if (*at && !strchr(" [](", *at))
        return NOT_A_TIME;
    if (!exists(&civil))
        return "is not in the calendar";
    int64_t local = (count_days(civil.year, civil.month) + civil.day - 1) * DAY +
                    (civil.hour * 3600 + civil.minute * 60 + civil.second);
    local -= !has_offset && clock->calendar.is_local ? find_local_offset(clock, local) : offset;
    *time = (double)local + civil.fraction;
    return NULL;
}

/* Seconds, or by their size thousandths, millionths or billionths of them. */
static double scale_count(double count)
{
    return count / (count > 1e17 ? 1e9 : count > 1e14 ? 1e6 : count > 1e11 ? 1e3 : 1);
}

static bool read_plain_count(const char *text, double *time)
{
    const char *at = text;
    uint64_t whole = 0;
    while (is_digit(*at) && at - text < 19)
        whole = whole * 10 + (uint64_t)(*at++ - '0');
    bool is_date = at - text == 14 && *text <= '2'; /* 20251221100000 */
    *time = scale_count((double)whole + scan_fraction(&at));
    return at > text && !*at && !is_date;
}

/* With separators of thousands or an exponent. */
static const char *read_formatted_count(const char *text, double *time)
{
    const char *unit = "";
    if (sheet_number_read_value(text, SHEET_DECIMAL_UNKNOWN, time, &unit) || *unit ||
        strspn(text, DIGITS) > 3)
        return NOT_A_TIME;
    *time = scale_count(*time);
    return strcspn(text, "eE") < strlen("1.766311200") && strpbrk(text, "eE")
               ? "has been rounded by a spreadsheet: export it again with all its digits"
               : NULL;
}

/* 46012.41667 is a spreadsheet's count of days, unless earlier times have led up to it. */
static bool is_like_serial_date(const struct log_clock *clock, const char *text, double count)
{
    return clock->last == 0 && count >= SERIAL_2000 && count < SERIAL_2100 && strpbrk(text, ".,");
}

const char *log_time_read(struct log_clock *clock, const char *text, double *time)
{
    clock->is_ambiguous = false;
    const char *fault = NULL;
    if (!read_plain_count(text, time))
        fault = read_civil(clock, text + (*text == '['), time);
    if (fault && strcmp(fault, NOT_A_TIME) == 0)
        fault = read_formatted_count(text, time);
    if (!fault && (*time < 0 || *time > LATEST))
        fault = "is not between the years 1970 and 9999";
    if (!fault && is_like_serial_date(clock, text, *time)) {
        clock->is_ambiguous = true;
        fault = "may be a spreadsheet's count of days: format the column as a date and time";
    }
    if (!fault)
        clock->last = *time;
    return fault;
}

struct log_time_text log_time_format(double time)
{
    struct log_time_text result = {""};
    struct tm parts;
    if (gmtime_r(&(time_t){(time_t)time}, &parts))
        strftime(result.text, sizeof result.text, "%Y-%m-%d %H:%M:%S", &parts);
    return result;
}
