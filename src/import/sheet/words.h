/*
 * Compares titles and units with known words, whatever their case, spaces and punctuation. A list
 * of words is in lower case, with spaces between. Any thread.
 */
#ifndef GGAP_IMPORT_SHEET_WORDS_H
#define GGAP_IMPORT_SHEET_WORDS_H

#include <stdbool.h>
#include <stddef.h>

#define SHEET_MAX_WORD 64
#define SHEET_MAX_TERMS 24

/* The position of a text in a list of words, from 1; 0 if it is not there. */
size_t sheet_word_rank(const char *text, const char *words);

/*
 * The same in two steps, for one text and many lists. The first fails if the text is too long for a
 * known word, or is marked as an id by ="...".
 */
bool sheet_word_make(const char *text, char word[SHEET_MAX_WORD]);
size_t sheet_word_find(const char *word, const char *words);

/* Whether a label is such as "Total" or "West subtotal". */
bool sheet_is_total(const char *label);

/* Roles are bits. A vocabulary's own start at SHEET_ROLE_OWN. */
enum sheet_role {
    SHEET_ROLE_UNKNOWN = 1,
    SHEET_ROLE_NUMBER = 2, /* a run of digits */
    SHEET_ROLE_OWN = 4,
};

struct sheet_term {
    const char *words;
    unsigned role;
    double value;
};

struct sheet_phrase {
    struct sheet_term terms[SHEET_MAX_TERMS];
    size_t count;
    unsigned roles; /* of all the terms; with SHEET_ROLE_UNKNOWN if there were too many */
};

/*
 * Splits a text into the terms of a vocabulary, which ends with one without words. Words may be run
 * together, as in "viewsperday", except those of one letter.
 */
struct sheet_phrase sheet_phrase_read(const char *text, const struct sheet_term *vocabulary);

#endif
