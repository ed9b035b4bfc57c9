/*
 * The forecast library: what one zone's nodes will be asked for, from what they have been. It has
 * no globals, clock or I/O, and knows nodes, contents and items only by numbers that last, their
 * keys. A forecast never changes, so any thread may read it. docs/traffic.md has the method.
 */
#ifndef GGAP_FORECAST_FORECAST_H
#define GGAP_FORECAST_FORECAST_H

#include <stdbool.h>
#include <stdint.h>

#include "base/buffer.h"

#define FORECAST_ABSENT UINT32_MAX
#define FORECAST_NO_ITEM 0
/* What is kept, at most: contents of each node; contents and items of the zone, plus so many a
 * node. */
#define FORECAST_NODE_CONTENTS 2048
#define FORECAST_ZONE_ROWS 32768
#define FORECAST_ZONE_ROWS_PER_NODE 256

struct forecast_count {
    uint64_t content, item;
    double bytes;
    double request_bytes; /* what one request for the content reads; 0 if unknown */
};

/* What one node was asked for between two times, in seconds. */
struct forecast_sample {
    uint64_t node;
    double start, end;
    const struct forecast_count *counts;
    size_t count;
    bool has_left; /* forget the node's past, and its samples before this one */
};

struct forecast;

/* The one after `last`, which may be NULL, for the caller to free. Samples may be late. */
struct forecast *forecast_renew(const struct forecast *last, const struct forecast_sample *samples,
                                size_t count, double clock);
void forecast_free(struct forecast *forecast);

/* Bytes that are the same on every machine. Unpacking gives NULL if they are damaged. */
void forecast_pack(const struct forecast *forecast, struct buffer *out);
struct forecast *forecast_unpack(const unsigned char *bytes, size_t size);
/* Roughly, without packing it. */
size_t forecast_packed_size(const struct forecast *forecast);

/* Nodes and contents have indices, in the order of their keys. */
uint32_t forecast_count_nodes(const struct forecast *forecast);
uint32_t forecast_count_contents(const struct forecast *forecast);
uint64_t forecast_get_node_key(const struct forecast *forecast, uint32_t node);
uint64_t forecast_get_content_key(const struct forecast *forecast, uint32_t content);
uint32_t forecast_find_node(const struct forecast *forecast, uint64_t key);
uint32_t forecast_find_content(const struct forecast *forecast, uint64_t key);

/* A content in the whole zone. */
struct forecast_total {
    double rate;          /* bytes an hour */
    double request_bytes; /* as last given, or else a guess */
    double bytes;         /* so far, where those of months ago count less */
};

struct forecast_total forecast_get_total(const struct forecast *forecast, uint32_t content);
/* Hours: for how long the zone's demand stays much the same. */
double forecast_get_horizon(const struct forecast *forecast);

/* Requests an hour, for all contents. */
double forecast_get_volume(const struct forecast *forecast, uint32_t node);

/* A node's rate for a content, in bytes an hour, is what its zone suggests plus its own part. */
double forecast_get_rate(const struct forecast *forecast, uint32_t node, uint32_t content);
double forecast_get_pooled_rate(const struct forecast *forecast, uint32_t node, uint32_t content);

struct forecast_rate {
    uint32_t content;
    float rate;
};

/* In order of content, into room for FORECAST_NODE_CONTENTS. Returns how many. */
uint32_t forecast_list_own_rates(const struct forecast *forecast, uint32_t node,
                                 struct forecast_rate *rates);

/* Lately, with older bytes counting less; 0 for an item that nobody has asked for. */
double forecast_get_item_bytes(const struct forecast *forecast, uint64_t content, uint64_t item);
bool forecast_has_items(const struct forecast *forecast, uint64_t content);

#endif
