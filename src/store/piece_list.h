/*
 * How a large text is divided into numbered pieces, such that a small change to the text changes
 * few pieces. Reference-counted, and immutable once numbered: any thread. For store/pieces.c.
 */
#ifndef GGAP_STORE_PIECE_LIST_H
#define GGAP_STORE_PIECE_LIST_H

#include <stdint.h>

#include "base/refcount.h"

#define PIECE_DIGEST_SIZE 16
#define PIECE_LIST_END 0 /* the number after the last piece's */

struct record_piece {
    unsigned char digest[PIECE_DIGEST_SIZE];
    uint64_t number;    /* unique in its list */
    size_t start, size; /* in the text */
};

struct piece_list {
    struct refcount refcount;
    struct record_piece *pieces; /* in the order of the text */
    size_t count, reserved;
};

struct piece_list *piece_list_create(void);
/* Adds the piece that comes next, given its own text. */
void piece_list_add(struct piece_list *list, uint64_t number, const char *text, size_t size);

/* Divides UTF-8 text between characters. The pieces have no numbers yet. */
struct piece_list *piece_list_cut(const char *text, size_t size);

/* Tells of a piece that must be stored, by its index. */
typedef void piece_list_change(const struct piece_list *list, size_t index, void *argument);

/*
 * Numbers the pieces, with those of `old` (which may be NULL) as far as it can. Calls `put` for
 * each piece of `list` whose text or successor is not what `old` has under that number, and
 * `drop` for each piece of `old` whose number is no longer used.
 */
void piece_list_number(struct piece_list *list, const struct piece_list *old,
                       piece_list_change *put, piece_list_change *drop, void *argument);

static inline uint64_t piece_list_next_number(const struct piece_list *list, size_t index)
{
    return index + 1 < list->count ? list->pieces[index + 1].number : PIECE_LIST_END;
}

#endif
