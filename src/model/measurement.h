/* The real sizes that nodes find for items whose size was a guess. Any thread. */
#ifndef GGAP_MODEL_MEASUREMENT_H
#define GGAP_MODEL_MEASUREMENT_H

#include "base/tree.h"
#include "model/content.h"

/* Reference-counted and immutable. */
struct measurement {
    struct refcount refcount;
    int64_t size;
};

/* Reads {content: {item: bytes}} into a tree from pair_join(content, item) to a measurement. */
bool measurement_read_all(const json_t *json, struct tree *sizes, struct error *error);

/* A new content, with the sizes taken as item_list_measure() takes them. */
const struct content *measurement_apply(const struct content *content, const int64_t *sizes);

/*
 * A new reference to `after`, or a new content in which each item that `before` has measured, and
 * that `after` only guesses again, keeps its real size.
 */
const struct content *measurement_keep(const struct content *before, const struct content *after);

#endif
