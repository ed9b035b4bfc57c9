/*
 * A forecast as bytes: little-endian integers and IEEE floats, in the order of the tables. A group
 * of floats starts with a byte whose bits say which are not 0. One walk both writes and reads.
 * Stores keep these bytes, so other half-lives or classes need a new VERSION, and a way to read
 * this one.
 */
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "forecast/item_shares.h"
#include "forecast/mixture.h"
#include "forecast/pool.h"

#define VERSION 1
#define GROUP_SIZE (1 + sizeof(struct by_half_life))
#define KEY_SIZE sizeof(uint64_t)

struct codec {
    struct buffer *out; /* NULL when reading */
    const unsigned char *next;
    size_t left;
    bool is_damaged;
};

static void code_integer(struct codec *codec, uint64_t *value, size_t size)
{
    unsigned char bytes[sizeof *value];
    if (codec->out) {
        for (size_t k = 0; k < size; k++)
            bytes[k] = (unsigned char)(*value >> 8 * k);
        buffer_add(codec->out, bytes, size);
        return;
    }
    *value = 0;
    codec->is_damaged |= codec->left < size;
    for (size_t k = 0; k < size && codec->left; k++, codec->left--)
        *value |= (uint64_t)*codec->next++ << 8 * k;
}

/* Other threads may be reading a forecast that is packed, so only unpacking stores anything. */
static void code_word(struct codec *codec, void *word)
{
    uint32_t bits = 0;
    memcpy(&bits, word, sizeof bits);
    uint64_t value = bits;
    code_integer(codec, &value, sizeof bits);
    bits = (uint32_t)value;
    if (!codec->out)
        memcpy(word, &bits, sizeof bits);
}

static void code_float(struct codec *codec, float *value)
{
    code_word(codec, value);
    codec->is_damaged |= !(isfinite(*value) && *value >= 0);
}

static void code_double(struct codec *codec, double *value)
{
    uint64_t bits = 0;
    memcpy(&bits, value, sizeof bits);
    code_integer(codec, &bits, sizeof bits);
    if (!codec->out)
        memcpy(value, &bits, sizeof bits);
    codec->is_damaged |= !isfinite(*value);
}

static void code_group(struct codec *codec, struct by_half_life *group)
{
    uint64_t given = 0;
    for (int h = 0; h < HALF_LIVES; h++)
        given |= (uint64_t)(group->at[h] != 0) << h;
    code_integer(codec, &given, 1);
    for (int h = 0; h < HALF_LIVES; h++)
        if (given >> h & 1)
            code_float(codec, &group->at[h]);
}

static void code_evidence(struct codec *codec, struct predictor_evidence *evidence, size_t count)
{
    for (size_t k = 0; k < count; k++) {
        code_group(codec, &evidence[k].credited);
        code_group(codec, &evidence[k].foreseen);
    }
}

/* Returns zeroed rows when reading, and else NULL. A row takes more than a word. */
static void *code_count(struct codec *codec, uint32_t *count, size_t size)
{
    code_word(codec, count);
    if (codec->out)
        return NULL;
    if (*count > codec->left / sizeof(uint32_t)) {
        codec->is_damaged = true;
        *count = 0;
    }
    return memory_allocate(*count, size);
}

static void code_contents(struct codec *codec, struct forecast *forecast)
{
    void *rows = code_count(codec, &forecast->content_count, sizeof *forecast->contents);
    if (rows)
        forecast->contents = rows;
    for (uint32_t k = 0; k < forecast->content_count; k++) {
        struct content_row *row = &forecast->contents[k];
        code_integer(codec, &row->key, KEY_SIZE);
        code_float(codec, &row->request_bytes);
        code_group(codec, &row->spilled);
        codec->is_damaged |= row->request_bytes < 1 || (k && row->key <= row[-1].key);
    }
}

static void code_node(struct codec *codec, struct node_row *row, uint32_t content_count)
{
    code_integer(codec, &row->key, KEY_SIZE);
    code_double(codec, &row->first);
    code_double(codec, &row->last);
    code_double(codec, &row->lag);
    code_group(codec, &row->requests);
    code_evidence(codec, row->evidence, PREDICTOR_KINDS);
    void *entries = code_count(codec, &row->entry_count, sizeof *row->entries);
    if (entries)
        row->entries = entries;
    codec->is_damaged |= row->entry_count > FORECAST_NODE_CONTENTS;
    for (uint32_t k = 0; k < row->entry_count; k++) {
        struct node_entry *entry = &row->entries[k];
        code_word(codec, &entry->content);
        code_group(codec, &entry->bytes);
        codec->is_damaged |=
            entry->content >= content_count || (k && entry->content <= entry[-1].content);
    }
}

static void code_nodes(struct codec *codec, struct forecast *forecast)
{
    void *rows = code_count(codec, &forecast->node_count, sizeof *forecast->nodes);
    if (rows)
        forecast->nodes = rows;
    for (uint32_t k = 0; k < forecast->node_count; k++) {
        code_node(codec, &forecast->nodes[k], forecast->content_count);
        codec->is_damaged |= k && forecast->nodes[k].key <= forecast->nodes[k - 1].key;
    }
}

static void code_items(struct codec *codec, struct forecast *forecast)
{
    void *rows = code_count(codec, &forecast->item_count, sizeof *forecast->items);
    if (rows)
        forecast->items = rows;
    for (uint32_t k = 0; k < forecast->item_count; k++) {
        struct item_bytes *row = &forecast->items[k];
        code_integer(codec, &row->content, KEY_SIZE);
        code_integer(codec, &row->item, KEY_SIZE);
        code_float(codec, &row->bytes);
        codec->is_damaged |= k && item_shares_compare(row - 1, row) >= 0;
    }
}

static void code_forecast(struct codec *codec, struct forecast *forecast)
{
    uint64_t version = VERSION;
    code_integer(codec, &version, 1);
    codec->is_damaged |= version != VERSION;
    code_double(codec, &forecast->clock);
    code_double(codec, &forecast->lessons);
    for (int kind = 0; kind < PREDICTOR_KINDS; kind++)
        code_evidence(codec, forecast->evidence[kind], CLASSES);
    code_contents(codec, forecast);
    code_nodes(codec, forecast);
    code_items(codec, forecast);
}

void forecast_pack(const struct forecast *forecast, struct buffer *out)
{
    code_forecast(&(struct codec){.out = out}, (struct forecast *)forecast);
}

struct forecast *forecast_unpack(const unsigned char *bytes, size_t size)
{
    struct forecast *forecast = memory_allocate(1, sizeof *forecast);
    struct codec codec = {.next = bytes, .left = size};
    code_forecast(&codec, forecast);
    if (codec.is_damaged || codec.left) {
        forecast_free(forecast);
        return NULL;
    }
    pool_derive(forecast);
    mixture_derive(forecast);
    return forecast;
}

size_t forecast_packed_size(const struct forecast *forecast)
{
    size_t size = 2 * (size_t)PREDICTOR_KINDS * CLASSES +
                  forecast->item_count * (2 * KEY_SIZE + 4) +
                  forecast->content_count * (KEY_SIZE + 5);
    for (uint32_t node = 0; node < forecast->node_count; node++)
        size +=
            4 * KEY_SIZE + 5 * GROUP_SIZE + forecast->nodes[node].entry_count * (4 + GROUP_SIZE);
    return size;
}
