/* HTTP header fields: which of them a proxy passes on, and what some of them say. Any thread. */
#ifndef GGAP_AGENT_SERVE_FIELDS_H
#define GGAP_AGENT_SERVE_FIELDS_H

#include <event2/keyvalq_struct.h>
#include <stdbool.h>
#include <stdint.h>

#include "model/field_types.h"

#define FIELDS_FOR_EACH(field, fields)                                  \
    for (const struct evkeyval *(field) = (fields)->tqh_first; (field); \
         (field) = (field)->next.tqe_next)

/* Whether `name` is among `names`, which end with NULL. One that ends in '-' is a prefix. */
bool fields_is_among(const char *name, const char *const *names);
/* Whether a field of that name has `token` in its comma-separated list. */
bool fields_have_token(const struct evkeyvalq *fields, const char *name, const char *token);
/* The values of that name as one list, or NULL if there is none. The caller frees it. */
char *fields_join(const struct evkeyvalq *fields, const char *name);
/* False for a field of `fields` that is about one connection, or is for nginx or an agent. */
bool fields_is_end_to_end(const struct evkeyvalq *fields, const char *name);

/* These take a field's value, or NULL. */

/* Content-Length, or -1. */
int64_t fields_read_length(const char *value);
/* Content-Range. A 416 has no range, and `total` is -1 if it is not given. */
struct byte_range fields_read_content_range(const char *value, int64_t *total);

#endif
