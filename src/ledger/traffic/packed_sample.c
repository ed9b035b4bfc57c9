/*
 * A count is its content, its item ("" for none), its bytes and its request's bytes. An id is how
 * many bytes it shares with the one before, how many follow, and those.
 */
#include "ledger/traffic/packed_sample.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/compact.h"
#include "base/units.h"
#include "json/write.h"

/* At one count. */
struct unpacking {
    struct text rest;
    char content[ID_MAX_LENGTH + 1], item[ID_MAX_LENGTH + 1];
    int64_t bytes, request_bytes;
};

static void pack_id(struct buffer *out, const char *id, const char *previous)
{
    size_t shared = 0;
    while (id[shared] && id[shared] == previous[shared])
        shared++;
    size_t added = strlen(id + shared);
    compact_add_number(out, shared);
    compact_add_number(out, added);
    buffer_add(out, id + shared, added);
}

static void pack_bytes(struct buffer *out, double bytes)
{
    compact_add_number(out, (uint64_t)fmin(round(bytes), (double)UNITS_MAX_SIZE));
}

static bool unpack_id(struct text *rest, char id[ID_MAX_LENGTH + 1])
{
    int64_t shared = 0, added = 0;
    if (!compact_take_number(rest, &shared) || !compact_take_number(rest, &added) ||
        (size_t)shared > strlen(id) || shared + added > ID_MAX_LENGTH ||
        (size_t)added > rest->length)
        return false;
    *(char *)mempcpy(id + shared, rest->data, (size_t)added) = '\0';
    *rest = (struct text){rest->data + added, rest->length - (size_t)added};
    return true;
}

static bool unpack_count(struct unpacking *at)
{
    return unpack_id(&at->rest, at->content) && unpack_id(&at->rest, at->item) &&
           compact_take_number(&at->rest, &at->bytes) &&
           compact_take_number(&at->rest, &at->request_bytes);
}

/* Takes over `bytes`, in place of the sample's counts. */
static const struct packed_sample *wrap(const struct traffic_sample *sample, struct buffer *bytes)
{
    size_t size = bytes->length;
    buffer_add_text(bytes, sample->node);
    struct packed_sample *packed = refcount_create(sizeof *packed + bytes->length + 1, NULL);
    memcpy(packed->bytes, bytes->data, bytes->length);
    buffer_free(bytes);
    packed->node = packed->bytes + size;
    packed->start = sample->start;
    packed->end = sample->end;
    packed->has_left = sample->has_left;
    packed->count = sample->count;
    packed->size = size;
    return packed;
}

const struct packed_sample *packed_sample_create(const struct traffic_sample *sample)
{
    struct buffer bytes = {0};
    const char *content = "", *item = "";
    for (size_t i = 0; i < sample->count; i++) {
        const struct traffic_count *count = &sample->counts[i];
        pack_id(&bytes, count->content, content);
        pack_id(&bytes, count->item ? count->item : "", item);
        pack_bytes(&bytes, count->bytes);
        pack_bytes(&bytes, count->request_bytes);
        content = count->content;
        item = count->item ? count->item : "";
    }
    return wrap(sample, &bytes);
}

struct traffic_sample packed_sample_unpack(const struct packed_sample *packed, struct arena *arena)
{
    struct traffic_count *counts = arena_allocate(arena, packed->count, sizeof *counts);
    struct unpacking at = {.rest = {packed->bytes, packed->size}};
    for (size_t i = 0; i < packed->count; i++) {
        bool is_sound = unpack_count(&at);
        assert(is_sound);
        counts[i] =
            (struct traffic_count){.content = arena_copy_text(arena, at.content),
                                   .item = *at.item ? arena_copy_text(arena, at.item) : NULL,
                                   .bytes = (double)at.bytes,
                                   .request_bytes = (double)at.request_bytes};
    }
    return (struct traffic_sample){.node = packed->node,
                                   .start = packed->start,
                                   .end = packed->end,
                                   .counts = counts,
                                   .count = packed->count,
                                   .has_left = packed->has_left};
}

void packed_sample_save(const struct packed_sample *packed, struct buffer *out)
{
    json_write_raw(out, "[");
    json_write_text(out, packed->node);
    json_write_number(out, packed->start);
    json_write_number(out, packed->end);
    json_write_raw(out, packed->has_left ? "true,\"" : "false,\"");
    compact_encode(packed->bytes, packed->size, out);
    buffer_add_text(out, "\"]");
}

static bool check_counts(struct text bytes, size_t *count)
{
    struct error error;
    for (struct unpacking at = {.rest = bytes}; at.rest.length; ++*count)
        if (!unpack_count(&at) || !id_check(at.content, &error) ||
            (*at.item && !id_check(at.item, &error)))
            return false;
    return true;
}

const struct packed_sample *packed_sample_load(const json_t *json)
{
    struct traffic_sample sample = {0};
    struct buffer bytes = {0};
    struct error error;
    const char *base64 = NULL;
    int has_left = 0;
    if (json_unpack((json_t *)json, "[sFFbs!]", &sample.node, &sample.start, &sample.end, &has_left,
                    &base64) != 0 ||
        !id_check_node(sample.node, &error) || !compact_decode(base64, &bytes) ||
        !check_counts((struct text){bytes.data, bytes.length}, &sample.count)) {
        buffer_free(&bytes);
        return NULL;
    }
    sample.has_left = has_left;
    return wrap(&sample, &bytes);
}
