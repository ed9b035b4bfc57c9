/*
 * jansson's memory. Left to itself it reports a lack of memory as a syntax error, or drops a member
 * without a word. In a program that links this it ends the process, as base/memory.h does, except
 * where a watch lets a parse fail instead.
 */
#ifndef GGAP_JSON_ALLOCATION_H
#define GGAP_JSON_ALLOCATION_H

#include <jansson.h>

#include "base/text.h"

/*
 * Until the watch ends, this thread's parses give up while they can still leave `spare` bytes, for
 * what is made from their values. Ending it does no harm without one.
 */
void json_allocation_watch(size_t spare);
void json_allocation_end_watch(void);

/* json_loadb(). If a watch makes it give up, it returns NULL and sets `is_short`, but no `fault`.
 */
json_t *json_allocation_load(struct text text, size_t flags, json_error_t *fault, bool *is_short);

#endif
