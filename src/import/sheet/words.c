/* Looks up words in lists, and splits titles into known words. */
#include "import/sheet/words.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "import/sheet/csv.h"

#define DEGREE "\u00b0"
#define DASH "\u2013"

bool sheet_word_make(const char *text, char word[SHEET_MAX_WORD])
{
    size_t length = 0;
    if (*text == '=')
        return false;
    while (*text && length + 1 < SHEET_MAX_WORD) {
        size_t space = csv_space_length(text);
        unsigned char byte = (unsigned char)*text;
        if (!space && (isalnum(byte) || byte >= 0x80))
            word[length++] = (char)tolower(byte);
        text += space ? space : 1;
    }
    word[length] = '\0';
    return !*text;
}

size_t sheet_word_find(const char *word, const char *words)
{
    for (const char *at = words; *word && *at && (at = strstr(at, word)); at++) {
        char after = at[strlen(word)];
        if ((at > words && at[-1] != ' ') || (after && after != ' '))
            continue;
        size_t rank = 1;
        for (; words < at; words++)
            rank += *words == ' ';
        return rank;
    }
    return 0;
}

size_t sheet_word_rank(const char *text, const char *words)
{
    char word[SHEET_MAX_WORD];
    return sheet_word_make(text, word) ? sheet_word_find(word, words) : 0;
}

bool sheet_is_total(const char *label)
{
    const char *last = strrchr(label, ' ');
    if (*label == '=')
        return false;
    return sheet_word_rank(label, "total totals subtotal grandtotal sum summe gesamt gesamtsumme "
                                  "gesamtergebnis totale totaal somme suma average") ||
           (last && sheet_word_rank(last, "total subtotal"));
}

static size_t gap_length(const char *text)
{
    if ((unsigned char)*text < 0x80)
        return *text && !isalnum((unsigned char)*text);
    if (strncmp(text, DEGREE, strlen(DEGREE)) == 0)
        return strlen(DEGREE);
    return strncmp(text, DASH, strlen(DASH)) == 0 ? strlen(DASH) : csv_space_length(text);
}

static void add_term(struct sheet_phrase *phrase, struct sheet_term term)
{
    phrase->roles |= phrase->count < SHEET_MAX_TERMS ? term.role : SHEET_ROLE_UNKNOWN;
    if (phrase->count < SHEET_MAX_TERMS)
        phrase->terms[phrase->count++] = term;
}

/* The length of the longest word, of at least `least` letters, that starts a run; or 0. */
static size_t find_longest(const char *run, size_t length, size_t least,
                           const struct sheet_term *vocabulary, struct sheet_term *found)
{
    const char start[] = {(char)tolower((unsigned char)run[0]),
                          (char)(least > 1 ? tolower((unsigned char)run[1]) : 0), '\0'};
    size_t longest = 0;
    for (const struct sheet_term *term = vocabulary; term->words; term++) {
        for (const char *word = term->words; (word = strstr(word, start)); word++) {
            size_t size = word == term->words || word[-1] == ' ' ? strcspn(word, " ") : 0;
            if (size > longest && size >= least && size <= length &&
                strncasecmp(word, run, size) == 0) {
                longest = size;
                *found = *term;
            }
        }
    }
    return longest;
}

/* A run of letters is known words from end to end, or else one unknown term. */
static void add_run(struct sheet_phrase *phrase, const char *run, size_t length,
                    const struct sheet_term *vocabulary)
{
    size_t count = phrase->count;
    unsigned roles = phrase->roles;
    for (size_t at = 0; at < length;) {
        struct sheet_term term = {0};
        size_t size = find_longest(run + at, length - at, length > 1 ? 2 : 1, vocabulary, &term);
        if (!size) {
            phrase->count = count;
            phrase->roles = roles;
            add_term(phrase, (struct sheet_term){.role = SHEET_ROLE_UNKNOWN});
            return;
        }
        add_term(phrase, term);
        at += size;
    }
}

struct sheet_phrase sheet_phrase_read(const char *text, const struct sheet_term *vocabulary)
{
    struct sheet_phrase phrase = {0};
    while (*text) {
        const char *start = text;
        if (gap_length(text)) {
            text += gap_length(text);
        } else if (isdigit((unsigned char)*text)) {
            double number = 0;
            for (; isdigit((unsigned char)*text); text++)
                number = 10 * number + (*text - '0');
            add_term(&phrase, (struct sheet_term){.role = SHEET_ROLE_NUMBER, .value = number});
        } else {
            while (*text && !gap_length(text) && !isdigit((unsigned char)*text))
                text++;
            add_run(&phrase, start, (size_t)(text - start), vocabulary);
        }
    }
    return phrase;
}
