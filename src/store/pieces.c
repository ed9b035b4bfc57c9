/*
 * A large record is a head and a linked list of pieces, all of its own kind:
 *
 *     KEY             split COUNT FIRST
 *     KEY\t\tNUMBER   NEXT TEXT           NEXT is 0 in the last
 *
 * Links let a piece be added without renumbering the others. The keys sort right after the head's,
 * so one pass reads everything. The head is written with every change, which tells other daemons.
 */
#include "store/pieces.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "store/piece_list.h"

#define LARGEST_WHOLE 16384 /* bytes */
#define HEAD_MARK "split "
#define KEY_MARK "\t\t"

static char *name_list(const char *kind, const char *key)
{
    return memory_format("%s\t%s", kind, key);
}

static void keep_list(struct tree *piece_lists, const struct store_record *record,
                      const struct piece_list *list)
{
    if (!list && !tree_count(piece_lists))
        return;
    char *name = name_list(record->kind, record->key);
    if (list)
        tree_put(piece_lists, name, list);
    else if (tree_has(piece_lists, name))
        tree_remove(piece_lists, name);
    free(name);
}

static bool is_head(const struct store_record *record)
{
    return record->value && record->size >= strlen(HEAD_MARK) &&
           memcmp(record->value, HEAD_MARK, strlen(HEAD_MARK)) == 0;
}

/* Writing. */

struct piece_writing {
    struct store *store;
    const struct store_record *record;
};

static void write_piece(const struct piece_writing *writing, uint64_t number,
                        const struct buffer *value)
{
    char *key = memory_format("%s" KEY_MARK "%" PRIu64, writing->record->key, number);
    store_put(writing->store, writing->record->kind, key, value->data, value->length);
    free(key);
}

static void put_piece(const struct piece_list *list, size_t index, void *argument)
{
    const struct piece_writing *writing = argument;
    const struct record_piece *piece = &list->pieces[index];
    struct buffer value = {0};
    buffer_add_format(&value, "%" PRIu64 " ", piece_list_next_number(list, index));
    buffer_add(&value, writing->record->value + piece->start, piece->size);
    write_piece(writing, piece->number, &value);
    buffer_free(&value);
}

static void drop_piece(const struct piece_list *list, size_t index, void *argument)
{
    write_piece(argument, list->pieces[index].number, &(struct buffer){0});
}

static void write_split(struct piece_writing *writing, struct tree *piece_lists,
                        const struct piece_list *old)
{
    const struct store_record *record = writing->record;
    struct piece_list *list = piece_list_cut(record->value, record->size);
    piece_list_number(list, old, put_piece, drop_piece, writing);
    char *head = memory_format(HEAD_MARK "%zu %" PRIu64, list->count, list->pieces[0].number);
    store_put(writing->store, record->kind, record->key, head, strlen(head));
    free(head);
    keep_list(piece_lists, record, list);
    refcount_release(list);
}

void pieces_write(struct store *store, struct tree *piece_lists, const struct store_record *record)
{
    assert(!is_head(record) && !strstr(record->key, KEY_MARK));
    struct piece_writing writing = {store, record};
    char *name = name_list(record->kind, record->key);
    const struct piece_list *old = tree_get(piece_lists, name);
    free(name);
    if (record->size > LARGEST_WHOLE && store_has_ranges(store)) {
        write_split(&writing, piece_lists, old);
        return;
    }
    for (size_t i = 0; old && i < old->count; i++)
        drop_piece(old, i, &writing);
    store_put(store, record->kind, record->key, record->value, record->size);
    keep_list(piece_lists, record, NULL);
}

/* Reading. */

struct found_piece {
    uint64_t number, next;
    size_t start, size; /* in the reading's `texts` */
};

struct piece_reading {
    struct store *store;
    struct tree *piece_lists;
    const char *kind;
    store_visitor *visit;
    void *argument;

    /* The record whose pieces are being gathered, if `key` is set. */
    char *key;
    uint64_t expected, first;
    struct found_piece *pieces;
    size_t count, reserved;
    struct buffer texts;
};

/* Steps over a number, and over the space after it unless the text ends there. */
static bool take_number(const char **at, const char *end, uint64_t *number)
{
    const char *start = *at;
    for (*number = 0; *at < end && **at >= '0' && **at <= '9' && *number < INT64_MAX / 10; ++*at)
        *number = *number * 10 + (uint64_t)(**at - '0');
    return *at > start && (*at == end || *(*at)++ == ' ');
}

static bool gather_piece(const struct store_record *record, void *argument)
{
    struct piece_reading *reading = argument;
    const char *mark = strstr(record->key, KEY_MARK);
    if (!mark || !reading->key || strlen(reading->key) != (size_t)(mark - record->key) ||
        strncmp(record->key, reading->key, strlen(reading->key)) != 0)
        return false;
    const char *number = mark + strlen(KEY_MARK);
    const char *text = record->value, *end = text + record->size;
    struct found_piece piece = {.start = reading->texts.length};
    if (!take_number(&number, number + strlen(number), &piece.number) ||
        !take_number(&text, end, &piece.next))
        return store_fail_record(reading->store, reading->kind, reading->key);
    piece.size = (size_t)(end - text);
    buffer_add(&reading->texts, text, piece.size);
    reading->pieces = memory_reserve(reading->pieces, &reading->reserved, reading->count + 1,
                                     sizeof *reading->pieces);
    reading->pieces[reading->count++] = piece;
    return true;
}

static void forget_pieces(struct piece_reading *reading)
{
    reading->count = 0;
    buffer_clear(&reading->texts);
}

/* A reader that follows commits has seen only the pieces that changed. */
static bool gather_all(struct piece_reading *reading)
{
    if (!store_has_ranges(reading->store))
        return false;
    forget_pieces(reading);
    char *first = memory_format("%s" KEY_MARK, reading->key);
    char *last = memory_format("%s" KEY_MARK "~", reading->key);
    bool done = store_read_range(reading->store, reading->kind, first, last, gather_piece, reading);
    free(first);
    free(last);
    return done && reading->count == reading->expected;
}

static int compare_numbers(const void *left, const void *right)
{
    const struct found_piece *one = left, *other = right;
    return (one->number > other->number) - (one->number < other->number);
}

/* False unless the links pass through all the pieces and then end. */
static bool join_pieces(struct piece_reading *reading, struct piece_list *list,
                        struct buffer *whole)
{
    qsort(reading->pieces, reading->count, sizeof *reading->pieces, compare_numbers);
    struct found_piece wanted = {.number = reading->first};
    while (wanted.number != PIECE_LIST_END && list->count < reading->count) {
        const struct found_piece *piece =
            bsearch(&wanted, reading->pieces, reading->count, sizeof wanted, compare_numbers);
        if (!piece)
            return false;
        piece_list_add(list, piece->number, reading->texts.data + piece->start, piece->size);
        buffer_add(whole, reading->texts.data + piece->start, piece->size);
        wanted.number = piece->next;
    }
    return wanted.number == PIECE_LIST_END && list->count == reading->count;
}

static bool visit_gathered(struct piece_reading *reading)
{
    if (!reading->key)
        return true;
    struct piece_list *list = piece_list_create();
    struct buffer whole = {0};
    bool joined = (reading->count == reading->expected || gather_all(reading)) &&
                  join_pieces(reading, list, &whole);
    struct store_record record = {reading->kind, reading->key, whole.data, whole.length};
    if (joined && reading->visit(&record, reading->argument))
        keep_list(reading->piece_lists, &record, list);
    else
        store_fail_record(reading->store, reading->kind, reading->key);
    buffer_free(&whole);
    refcount_release(list);
    forget_pieces(reading);
    free(reading->key);
    reading->key = NULL;
    return !reading->store->failed;
}

static bool begin_gathering(struct piece_reading *reading, const struct store_record *head)
{
    const char *at = head->value + strlen(HEAD_MARK), *end = head->value + head->size;
    reading->key = memory_copy_text(head->key);
    return take_number(&at, end, &reading->expected) && take_number(&at, end, &reading->first) &&
           at == end && reading->expected > 0;
}

static bool take_record(const struct store_record *record, void *argument)
{
    struct piece_reading *reading = argument;
    if (strstr(record->key, KEY_MARK))
        return !record->value || gather_piece(record, reading);
    if (!visit_gathered(reading))
        return false;
    if (is_head(record))
        return begin_gathering(reading, record);
    keep_list(reading->piece_lists, record, NULL);
    return reading->visit(record, reading->argument);
}

bool pieces_read(struct store *store, struct tree *piece_lists, const char *kind, uint64_t after,
                 store_visitor *visit, void *argument)
{
    struct piece_reading reading = {.store = store,
                                    .piece_lists = piece_lists,
                                    .kind = kind,
                                    .visit = visit,
                                    .argument = argument};
    bool done = store_read(store, kind, after, take_record, &reading) && visit_gathered(&reading);
    free(reading.key);
    free(reading.pieces);
    buffer_free(&reading.texts);
    return done;
}
