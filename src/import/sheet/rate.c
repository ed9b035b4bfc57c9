/* Works out from a title or unit what is counted, and over how long. */
#include "import/sheet/rate.h"

#include <math.h>
#include <string.h>
#include <time.h>

#include "import/sheet/words.h"

#define DAY 24.0
#define WEEK (7 * DAY)
#define YEAR (365 * DAY)

enum rate_role {
    COUNTED = SHEET_ROLE_OWN, /* its value is its rank */
    PER = SHEET_ROLE_OWN << 1,
    LAST = SHEET_ROLE_OWN << 2,
    SPAN = SHEET_ROLE_OWN << 3, /* its value is in hours, as is that of the next */
    MONTH_NAME = SHEET_ROLE_OWN << 4,
    FILLER = SHEET_ROLE_OWN << 5,
};

static const struct sheet_term vocabulary[] = {
    {"rate demand request requests req reqs anfragen requêtes", COUNTED, 1},
    {"view views play plays playbacks starts streams aufrufe abrufe vues lectures "
     "visualizaciones reproducciones",
     COUNTED, 2},
    {"hit hits download downloads pageviews accesses", COUNTED, 3},
    {"session sessions visits", COUNTED, 4},
    {"viewers", COUNTED, 5},
    {"per a an each every pro par por", PER, 0},
    {"last past previous prior trailing this", LAST, 0},
    {"s sec secs second seconds", SPAN, 1.0 / 3600},
    {"min mins minute minutes", SPAN, 1.0 / 60},
    {"h hr hrs hour hours hourly stunde heure hora", SPAN, 1},
    {"d day days daily yesterday tag jour día dia", SPAN, DAY},
    {"w wk wks week weeks weekly woche semaine semana", SPAN, WEEK},
    {"fortnight fortnightly", SPAN, 2 * WEEK},
    {"mo mth month months monthly monat mois mes", SPAN, YEAR / 12},
    {"quarter quarters quarterly", SPAN, YEAR / 4},
    {"y yr year years yearly annual annually annum jahr año", SPAN, YEAR},
    {"jan january mar march may jul july aug august oct october dec december", MONTH_NAME,
     31 * DAY},
    {"apr april jun june sep sept september nov november", MONTH_NAME, 30 * DAY},
    {"feb february", MONTH_NAME, 28 * DAY},
    {"total sum count number num no of avg average mean peak busy expected estimated forecast "
     "unique video page in over for from to the",
     FILLER, 0},
    {0},
};

/* The first and the last of the dates seen so far, in days since 1970. */
struct date_range {
    double first, last;
    size_t count;
};

static bool is_year(double number)
{
    return number >= 1990 && number < 2100;
}

static bool add_date(struct date_range *range, double year, double month, double day)
{
    if (!is_year(year) || month < 1 || month > 12 || day < 1 || day > 31)
        return false;
    struct tm date = {.tm_year = (int)year - 1900, .tm_mon = (int)month - 1, .tm_mday = (int)day};
    range->last = (double)timegm(&date) / (3600 * DAY);
    range->first = range->count++ ? range->first : range->last;
    return true;
}

/* Takes 2026-03-01 or 20260301 at a number, and returns how many terms that was. */
static size_t take_date(const struct sheet_phrase *phrase, size_t at, struct date_range *range)
{
    const struct sheet_term *term = &phrase->terms[at];
    double packed = term->value;
    if (add_date(range, floor(packed / 10000), fmod(floor(packed / 100), 100), fmod(packed, 100)))
        return 1;
    bool has_three = at + 2 < phrase->count && (term[1].role & term[2].role & SHEET_ROLE_NUMBER);
    return has_three && add_date(range, term[0].value, term[1].value, term[2].value) ? 3 : 0;
}

/* Both ends count, as they do in analytics tools. */
static double hours_of(struct date_range range)
{
    return range.count == 2 && range.last >= range.first ? (range.last - range.first + 1) * DAY : 0;
}

/* In "daily views, last 28 days" a value spans `each`, a day. `window` counts only without that. */
struct periods {
    double each, window, year;
    struct date_range dates;
    bool is_unclear;
};

static void set_once(struct periods *periods, double *slot, double hours)
{
    periods->is_unclear = periods->is_unclear || hours <= 0 || (*slot > 0 && *slot != hours);
    *slot = hours;
}

static unsigned role_at(const struct sheet_phrase *phrase, size_t at)
{
    return at < phrase->count ? phrase->terms[at].role : 0;
}

static void add_span(const struct sheet_phrase *phrase, size_t at, struct periods *periods)
{
    bool is_counted = at > 0 && role_at(phrase, at - 1) == SHEET_ROLE_NUMBER;
    size_t start = at - is_counted;
    unsigned lead = start > 0 ? role_at(phrase, start - 1) : 0;
    bool is_window = lead == LAST || (is_counted && lead != PER);
    set_once(periods, is_window ? &periods->window : &periods->each,
             phrase->terms[at].value * (is_counted ? phrase->terms[start].value : 1));
}

static void add_periods(const struct sheet_phrase *phrase, struct periods *periods)
{
    for (size_t at = 0; at < phrase->count; at++) {
        const struct sheet_term *term = &phrase->terms[at];
        if (term->role == SPAN)
            add_span(phrase, at, periods);
        if (term->role == MONTH_NAME) {
            periods->is_unclear = periods->is_unclear || periods->window > 0;
            periods->window = term->value;
        }
        if (term->role != SHEET_ROLE_NUMBER || role_at(phrase, at + 1) == SPAN)
            continue;
        size_t taken = take_date(phrase, at, &periods->dates);
        if (taken)
            at += taken - 1;
        else if (is_year(term->value) && periods->year == 0)
            periods->year = YEAR;
        else if (term->value != 1 || phrase->count > 1)
            periods->is_unclear = true;
    }
}

struct sheet_rate sheet_rate_read(const char *text)
{
    struct sheet_phrase phrase = sheet_phrase_read(text, vocabulary);
    struct periods periods = {0};
    add_periods(&phrase, &periods);
    if (periods.dates.count)
        set_once(&periods, &periods.window, hours_of(periods.dates));
    double window = periods.window > 0 ? periods.window : periods.year;
    double hours = periods.each > 0 ? periods.each : window;
    /* "Views per session" and "Last view" are not rates. */
    bool dangles = hours == 0 && (phrase.roles & (PER | LAST));
    if (periods.is_unclear || dangles || (phrase.roles & SHEET_ROLE_UNKNOWN) ||
        strpbrk(text, "%=") || hours > 100 * YEAR)
        return (struct sheet_rate){0};
    struct sheet_rate rate = {.hours = hours > 0 ? hours : 1, .has_period = hours > 0};
    for (size_t i = 0; i < phrase.count; i++)
        if (phrase.terms[i].role == COUNTED && phrase.terms[i].value > (double)rate.rank)
            rate.rank = (size_t)phrase.terms[i].value;
    rate.is_simple = !(phrase.roles & (LAST | MONTH_NAME | FILLER)) && rate.hours <= WEEK &&
                     !strpbrk(text, "023456789");
    return rate;
}

double sheet_rate_find_period(const struct csv_row *rows, size_t count, bool *is_export)
{
    struct periods comments = {0};
    struct periods others = {0};
    unsigned roles = 0;
    for (const struct csv_row *row = rows; row < rows + count; row++) {
        for (size_t i = 0; i < row->count; i++) {
            struct sheet_phrase phrase = sheet_phrase_read(row->cells[i], vocabulary);
            add_periods(&phrase, *row->cells[0] == '#' ? &comments : &others);
            roles |= phrase.roles;
        }
    }
    *is_export = false;
    /* With "per hour" anywhere, the dates only say when it was measured. */
    double each = fmax(comments.each, others.each);
    if (each > 0 && (roles & PER))
        return each;
    *is_export = hours_of(comments.dates) > 0;
    double dated = *is_export ? hours_of(comments.dates) : hours_of(others.dates);
    return dated > 0 || !(roles & LAST) ? dated : fmax(comments.window, others.window);
}
