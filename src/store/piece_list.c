/*
 * Content-defined chunking: a piece ends where a rolling hash of the last bytes has a rare value,
 * so an insertion moves no cut that is far from it. Readers do not depend on where the cuts are,
 * and these constants can change without a new STORE_FORMAT.
 */
#include "store/piece_list.h"

#include <openssl/sha.h>
#include <string.h>

#include "base/memory.h"

/*
 * Also the least size of a piece. It is wide so that it always covers an id: text that all entries
 * of a list share must not decide the cuts, or one new entry would shift all later ones.
 */
#define WINDOW 512
#define RARITY_BITS 11 /* a cut falls 2 kB after the window, on average */
#define LARGEST_PIECE 16384
#define MULTIPLIER 0x9e3779b97f4a7c15U
#define UNMATCHED SIZE_MAX

static void finish_list(void *object)
{
    free(((struct piece_list *)object)->pieces);
}

struct piece_list *piece_list_create(void)
{
    return refcount_create(sizeof(struct piece_list), finish_list);
}

void piece_list_add(struct piece_list *list, uint64_t number, const char *text, size_t size)
{
    list->pieces =
        memory_reserve(list->pieces, &list->reserved, list->count + 1, sizeof *list->pieces);
    struct record_piece *piece = &list->pieces[list->count++];
    size_t start = list->count > 1 ? piece[-1].start + piece[-1].size : 0;
    *piece = (struct record_piece){.number = number, .start = start, .size = size};
    unsigned char digest[SHA256_DIGEST_LENGTH];
    memcpy(piece->digest, SHA256((const unsigned char *)text, size, digest), sizeof piece->digest);
}

static size_t measure_piece(const unsigned char *text, size_t size)
{
    uint64_t hash = 0, oldest_weight = 1;
    size_t end = 0;
    for (; end < size && end < WINDOW; end++) {
        hash = (hash + text[end]) * MULTIPLIER;
        oldest_weight *= MULTIPLIER;
    }
    for (; end < size && end < LARGEST_PIECE && hash >> (64 - RARITY_BITS); end++)
        hash = (hash + text[end] - text[end - WINDOW] * oldest_weight) * MULTIPLIER;
    while (end < size && (text[end] & 0xc0) == 0x80) /* inside a character */
        end++;
    return end;
}

struct piece_list *piece_list_cut(const char *text, size_t size)
{
    struct piece_list *list = piece_list_create();
    for (size_t at = 0, length = 0; at < size; at += length) {
        length = measure_piece((const unsigned char *)text + at, size - at);
        piece_list_add(list, PIECE_LIST_END, text + at, length);
    }
    return list;
}

/* Which old piece each new one takes the place of. */
struct matching {
    const struct piece_list *list, *old;
    size_t *partners; /* by new piece: an index into `old`, or UNMATCHED */
    bool *taken;      /* by old piece */
};

static int compare_texts(const struct record_piece *left, const struct record_piece *right)
{
    return memcmp(left->digest, right->digest, sizeof left->digest);
}

static bool is_free(const struct matching *matching, size_t old)
{
    return old < matching->old->count && !matching->taken[old];
}

static void match(struct matching *matching, size_t index, size_t old)
{
    matching->partners[index] = old;
    matching->taken[old] = true;
}

static bool match_if_same(struct matching *matching, size_t index, size_t old)
{
    bool same = matching->partners[index] == UNMATCHED && is_free(matching, old) &&
                compare_texts(&matching->list->pieces[index], &matching->old->pieces[old]) == 0;
    if (same)
        match(matching, index, old);
    return same;
}

/* The old piece after the partner of the piece before this one, or UNMATCHED. */
static size_t find_expected(const struct matching *matching, size_t index)
{
    if (index == 0)
        return 0;
    size_t previous = matching->partners[index - 1];
    return previous == UNMATCHED ? UNMATCHED : previous + 1;
}

/* First, so that a text that repeats itself is not matched to the wrong repetition. */
static void match_ends(struct matching *matching)
{
    size_t first = 0, count = matching->list->count, old_count = matching->old->count;
    while (first < count && match_if_same(matching, first, first))
        first++;
    while (count > 0 && old_count > 0 && match_if_same(matching, count - 1, old_count - 1))
        count--, old_count--;
}

static int compare_indices(const void *left, const void *right, void *pieces)
{
    size_t one = *(const size_t *)left, other = *(const size_t *)right;
    const struct record_piece *all = pieces;
    int order = compare_texts(&all[one], &all[other]);
    return order ? order : (one > other) - (one < other);
}

static void match_anywhere(struct matching *matching, size_t index, const size_t *by_digest)
{
    const struct record_piece *piece = &matching->list->pieces[index];
    const struct piece_list *old = matching->old;
    size_t low = 0;
    for (size_t high = old->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (compare_texts(&old->pieces[by_digest[middle]], piece) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    while (low < old->count && compare_texts(&old->pieces[by_digest[low]], piece) == 0 &&
           !match_if_same(matching, index, by_digest[low]))
        low++;
}

static void match_middle(struct matching *matching)
{
    const struct piece_list *old = matching->old;
    size_t *by_digest = memory_allocate(old->count, sizeof *by_digest);
    for (size_t i = 0; i < old->count; i++)
        by_digest[i] = i;
    qsort_r(by_digest, old->count, sizeof *by_digest, compare_indices, old->pieces);
    for (size_t i = 0; i < matching->list->count; i++)
        if (matching->partners[i] == UNMATCHED &&
            !match_if_same(matching, i, find_expected(matching, i)))
            match_anywhere(matching, i, by_digest);
    free(by_digest);
}

/* A changed piece keeps the number of the one that it replaces, so its predecessor is unchanged. */
static void give_numbers(struct matching *matching, struct piece_list *list)
{
    const struct piece_list *old = matching->old;
    uint64_t highest = PIECE_LIST_END;
    for (size_t i = 0; i < old->count; i++)
        highest = old->pieces[i].number > highest ? old->pieces[i].number : highest;
    for (size_t i = 0; i < list->count; i++) {
        if (matching->partners[i] == UNMATCHED && is_free(matching, find_expected(matching, i)))
            match(matching, i, find_expected(matching, i));
        size_t partner = matching->partners[i];
        list->pieces[i].number = partner == UNMATCHED ? ++highest : old->pieces[partner].number;
    }
}

static bool is_stored(const struct matching *matching, size_t index)
{
    size_t old = matching->partners[index];
    return old < matching->old->count &&
           compare_texts(&matching->list->pieces[index], &matching->old->pieces[old]) == 0 &&
           piece_list_next_number(matching->list, index) ==
               piece_list_next_number(matching->old, old);
}

void piece_list_number(struct piece_list *list, const struct piece_list *old,
                       piece_list_change *put, piece_list_change *drop, void *argument)
{
    static const struct piece_list none = {0};
    struct matching matching = {.list = list, .old = old ? old : &none};
    matching.partners = memory_allocate(list->count, sizeof *matching.partners);
    matching.taken = memory_allocate(matching.old->count, sizeof *matching.taken);
    for (size_t i = 0; i < list->count; i++)
        matching.partners[i] = UNMATCHED;
    match_ends(&matching);
    match_middle(&matching);
    give_numbers(&matching, list);
    for (size_t i = 0; i < matching.old->count; i++)
        if (!matching.taken[i])
            drop(matching.old, i, argument);
    for (size_t i = 0; i < list->count; i++)
        if (!is_stored(&matching, i))
            put(list, i, argument);
    free(matching.taken);
    free(matching.partners);
}
